import type { BigQuery } from "../../../bigquery";
import { Parameters } from "../../../bigquery/rest/parameters";
import { quoteTable } from "../../../bigquery/table-ref";
import type { Value } from "../../../bigquery/values/codec";
import type { BoundColumn } from "../../../columns/binding";
import { isAmongSql } from "../../../columns/comparisons";
import { recordIdentifier } from "../../../columns/identity";
import { storedReader } from "../../stored-values";
import type { BoundLog } from "./bound-log";

/** Makes the function that says whether some row of the log has one of `parts` in this key column. */
export async function heldKeyParts(
  bigquery: BigQuery,
  { table, binding: { action } }: BoundLog,
  column: BoundColumn,
  parts: (Value | null)[],
  deadline: number,
): Promise<(part: Value | null) => boolean> {
  const parameters = new Parameters();
  const sql = [
    `SELECT DISTINCT ${table.column(column.field.name)} AS part`,
    `FROM ${quoteTable(action.table)} AS ${table.alias}`,
    `WHERE ${isAmongSql(table.alias, column, [...new Set(parts)], parameters)}`,
  ].join("\n");
  const { rows } = await bigquery.query(action.table, { sql, parameters: parameters.all }, deadline);
  const [read, idOf] = [storedReader(column.field), recordIdentifier([column])];
  const held = new Set(rows.map(([part]) => idOf([read(part)])));
  return (part) => held.has(idOf([part]));
}
