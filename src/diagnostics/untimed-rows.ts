import type { BigQuery } from "../bigquery";
import { isFailure } from "../bigquery/errors";
import { fieldsOf } from "../bigquery/rest/table-admin";
import { quoteTable, type TableRef, tableName } from "../bigquery/table-ref";
import { identitySql } from "../columns/identity";
import type { Finding } from "../common/finding";
import { counted, sentence } from "../common/wording";
import { actionsSharingTable } from "../config/edits";
import type { ActionConfig, HubConfig } from "../config/model";
import { LogTable } from "../records/stores/log/table";

/** A row with no time does no harm while it is its record's only one. */
function untimedRowsSql(log: LogTable, table: TableRef): string {
  const record = log.key.map((column) => identitySql(column, log.column(column.field.name))).join(", ");
  return [
    "SELECT COUNT(*) AS untimed FROM (",
    `  SELECT ${log.facts.editedAt} AS edited_at, COUNT(*) OVER (PARTITION BY ${record}) AS size`,
    `  FROM ${quoteTable(table)} AS ${log.alias}`,
    `  WHERE IFNULL(${log.column("_state")}, 'approved') = 'approved'`,
    ") WHERE edited_at IS NULL AND size > 1",
  ].join("\n");
}

/**
 * Counts the rows that SQL inserted into an edit log with no time, and that other rows may therefore hide. It runs one
 * query for each table, with the table's first action. The table must fit that action.
 */
export async function untimedRowWarnings(
  action: ActionConfig,
  hub: HubConfig,
  bigquery: BigQuery,
  deadline: number,
): Promise<Finding[]> {
  const sharingActions = actionsSharingTable(hub.actions, action);
  if (!action.mode.keepsEditLog || sharingActions[0] !== action) return [];
  const { table } = action;
  const resource = await bigquery.describe(table, deadline);
  if (!resource) return [];
  const sql = untimedRowsSql(new LogTable(sharingActions, fieldsOf(resource), hub.timeZone), table);
  try {
    const { rows } = await bigquery.query(table, { sql, parameters: [] }, deadline);
    const count = Number(rows[0]?.[0]);
    if (count === 0) return [];
    const problem = `${tableName(table)} has ${counted(count, "row")} with no _edited_at, for records that have other rows. Such a row counts as the oldest, so every edit overrides it.`;
    const fix =
      "Set _edited_at in those rows: to now if they should count, or to an early time if they are starting values.";
    return [{ problem, fix }];
  } catch (error) {
    if (!isFailure(error, "denied", "refused")) throw error;
    const problem = `The rows of ${tableName(table)} that have no _edited_at could not be counted: ${sentence(error.message)}`;
    return [{ problem, fix: "" }];
  }
}
