import type { Expression } from "./expression";
import { NUMERIC_SCALE, numericOf, numericText, OPERATIONS, rounded } from "./numeric";

/** Gives a name's value with a decimal point. A percentage is given as its fraction: 12.5% is `0.125`. */
export type OperandOf = (name: string) => string | null | undefined;

function unitsOf(expression: Expression, operandOf: OperandOf): bigint | null {
  if (expression.kind === "number") return numericOf(expression.text);
  if (expression.kind === "name") return numericOf(operandOf(expression.name) ?? "");
  const parts = expression.of.map((part) => unitsOf(part, operandOf));
  if (expression.kind === "coalesce") return parts.find((part) => part !== null) ?? null;
  const [left = null, right = null] = parts;
  if (left === null) return null;
  if (expression.kind === "negate") return -left;
  return right === null ? null : OPERATIONS[expression.kind](left, right);
}

/**
 * Works an expression out as BigQuery works out NUMERICs, and rounds it to `decimals`, which count the places of the
 * fraction and not of a percentage. A NULL operand, a division by zero and an overflow give null.
 */
export function evaluate(expression: Expression, operandOf: OperandOf, decimals = NUMERIC_SCALE): string | null {
  const exact = unitsOf(expression, operandOf);
  const units = exact === null ? null : rounded(exact, decimals);
  return units === null ? null : numericText(units);
}
