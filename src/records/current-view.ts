import { findNamed } from "../bigquery/schema";
import { quoteTable, type TableRef } from "../bigquery/table-ref";
import { qualified } from "../columns/comparisons";
import { columnWith, editTimeColumn, holdsEmail } from "../config/declaration";
import type { ActionConfig } from "../config/model";

/** The table's alias in SQL. In ORDER BY and QUALIFY, a column of the same name would hide it. */
export function rowAlias(action: ActionConfig, alias = "stored_row"): string {
  return findNamed(action.columns, alias) ? rowAlias(action, `${alias}_`) : alias;
}

export function currentViewOf({ table }: ActionConfig): TableRef {
  return { ...table, table: `${table.table}_current` };
}

/** The last term settles any tie by the rows' content, so every query picks the same row. */
export function latestFirst(action: ActionConfig): string {
  const columns = [editTimeColumn(action), columnWith(action, "write_id")];
  const terms = [
    ...columns.flatMap((column) => (column ? qualified(rowAlias(action), column.name) : [])),
    `TO_JSON_STRING(${rowAlias(action)})`,
  ];
  return terms.map((term) => `${term} DESC`).join(", ");
}

function keyTerm(action: ActionConfig, name: string): string {
  const column = qualified(rowAlias(action), name);
  return holdsEmail(action, name) ? `LOWER(${column})` : column;
}

/** The latest row for each key of `table`. */
export function currentViewSql(action: ActionConfig, table: TableRef): string {
  return [
    "SELECT *",
    `FROM ${quoteTable(table)} AS ${rowAlias(action)}`,
    "WHERE TRUE",
    "QUALIFY ROW_NUMBER() OVER (",
    `  PARTITION BY ${action.key.map((name) => keyTerm(action, name)).join(", ")}`,
    `  ORDER BY ${latestFirst(action)}`,
    ") = 1",
  ].join("\n");
}
