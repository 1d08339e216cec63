import type { TableRef } from "../bigquery/table-ref";
import { optionTableOf, prefills } from "./declaration";
import type { ActionConfig } from "./model";
import { stagingOf } from "./staging";

export interface TableUse {
  /** `read` is to query. `grow` is to create the table, or add columns to it. `describe` shows no rows. */
  need: "write" | "read" | "grow" | "describe";
  table: TableRef;
}

/** The tables that hold an action's options, locks and records. */
export function lookupTablesOf({ columns, locks, records }: ActionConfig): TableRef[] {
  return [...columns.map(optionTableOf), ...locks, records].flatMap((source) => source?.table ?? []);
}

/** Every table that an action writes, reads or grows. Grants, and the place of a new dataset, follow from this list. */
export function tableUses(action: ActionConfig): TableUse[] {
  const written = [action.table, action.rejects];
  const replaced = action.mode.stagesRows ? [stagingOf(action.table)] : [];
  const uses = (need: TableUse["need"], tables: (TableRef | undefined)[]): TableUse[] =>
    tables.flatMap((table) => (table ? { need, table } : []));
  return [
    ...uses("write", written),
    ...uses("write", replaced),
    ...uses("read", replaced.length > 0 ? [action.table, ...replaced] : []),
    ...uses("grow", action.schema === "grow" ? written : []),
    ...uses("read", [prefills(action) ? action.table : undefined, ...lookupTablesOf(action)]),
  ];
}
