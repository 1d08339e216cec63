import { findNamed } from "../../bigquery/schema";
import { decimalsOf } from "../../config/computed";
import type { ComputedColumn } from "../../config/model";
import { type Expression, NUMERIC_SCALE } from "../../tabular/compute";

type OperandSqlOf = (name: string) => string;

const FUNCTIONS = {
  "+": "SAFE_ADD",
  "-": "SAFE_SUBTRACT",
  "*": "SAFE_MULTIPLY",
  "/": "SAFE_DIVIDE",
  negate: "SAFE_NEGATE",
  coalesce: "COALESCE",
};

/** Every operand is made a NUMERIC, since BigQuery divides two INT64s as FLOAT64s. */
function expressionSql(expression: Expression, operandSqlOf: OperandSqlOf): string {
  if (expression.kind === "number") return `NUMERIC '${expression.text}'`;
  if (expression.kind === "name") return `SAFE_CAST(${operandSqlOf(expression.name)} AS NUMERIC)`;
  return `${FUNCTIONS[expression.kind]}(${expression.of.map((part) => expressionSql(part, operandSqlOf)).join(", ")})`;
}

/**
 * Returns SQL for a computed column, in its type. `operandSqlOf` gives SQL for a name, in any type of number. It is not
 * asked for the columns in `others`, whose own expressions are written out in their place.
 */
export function computedSql(
  computed: ComputedColumn,
  operandSqlOf: OperandSqlOf,
  others: ComputedColumn[] = [],
): string {
  const sql = expressionSql(computed.expression, (name) => {
    const other = findNamed(others, name);
    return other ? computedSql(other, operandSqlOf, others) : operandSqlOf(name);
  });
  const decimals = decimalsOf(computed);
  if (decimals > 0) return decimals < NUMERIC_SCALE ? `SAFE.ROUND(${sql}, ${decimals})` : sql;
  const whole = `SAFE_CAST(${sql} AS INT64)`;
  return computed.type.type === "INT64" ? whole : `SAFE_CAST(${whole} AS NUMERIC)`;
}
