import type { BigQuery } from "../../bigquery";
import { isFailure } from "../../bigquery/errors";
import { Parameters } from "../../bigquery/rest/parameters";
import type { Row } from "../../bigquery/rows/row-layout";
import { quoteTable } from "../../bigquery/table-ref";
import type { Binding } from "../../columns/binding";
import { areAmongSql } from "../../columns/comparisons";
import { rowAlias } from "../current-view";

/** Whether some row has exactly this key. An action that reads no records may lack the right to look, and gets false. */
export async function hasRowWithKey(
  bigquery: BigQuery,
  { action, columns }: Binding,
  key: Row,
  deadline: number,
): Promise<boolean> {
  const parameters = new Parameters();
  const keyColumns = columns.filter(({ isKey }) => isKey);
  const where = areAmongSql(rowAlias(action), keyColumns, [key], parameters);
  const sql = `SELECT TRUE AS found FROM ${quoteTable(action.table)} AS ${rowAlias(action)} WHERE ${where} LIMIT 1`;
  try {
    return (await bigquery.query(action.table, { sql, parameters: parameters.all }, deadline)).rows.length > 0;
  } catch (error) {
    if (isFailure(error, "denied", "refused", "not_found", "over_cap")) return false;
    throw error;
  }
}
