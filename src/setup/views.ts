import type { TableResource } from "../bigquery/rest/table-admin";
import type { Schema } from "../bigquery/schema";
import { findNamed } from "../bigquery/schema";
import type { TableAddress } from "../bigquery/table-ref";
import { tableName } from "../bigquery/table-ref";
import type { Finding } from "../common/finding";
import { listed } from "../common/wording";
import { hasCurrentView } from "../config/declaration";
import type { ActionConfig } from "../config/model";
import { LOG_FIELDS } from "../config/table-design";
import { CurrentRows } from "../records/current-view";
import { LogTable } from "../records/log/table";
import type { LogView } from "../records/log/views";
import { logViewSql, viewOf, viewsFor } from "../records/log/views";
import { LABELS } from "../records/view-labels";

// The views that `apply` makes, and the move from a keyed append table to a table of edits.

const HOLDS: Record<LogView, string> = {
  current: "one row for each record",
  history: "each record after each edit",
  pending: "the proposals that nobody has decided",
};

export interface PlannedView {
  kind: LogView;
  holds: string;
  query: string;
  label: string;
}

export function viewAddress(table: TableAddress, kind: LogView): TableAddress {
  return { ...table, table: viewOf({ table }, kind).table };
}

/** `current` is the table's current view, as it is now. */
export function isMoving({ write }: ActionConfig, current: TableResource | undefined): boolean {
  return write === "edit" && current?.labels?.looker_writeback === LABELS.append;
}

function hasAppendedRows(current: TableResource | undefined): boolean {
  return [LABELS.append, LABELS.moved].includes(current?.labels?.looker_writeback ?? "");
}

export function viewsOf(
  sharers: ActionConfig[],
  table: TableAddress,
  schema: Schema,
  timeZone: string,
  current: TableResource | undefined,
): PlannedView[] {
  const appending = sharers.find(hasCurrentView);
  if (appending) {
    const query = new CurrentRows(appending, schema, timeZone).viewSql(table);
    return [
      { kind: "current", holds: `the latest row for each ${listed(appending.key)}`, query, label: LABELS.append },
    ];
  }
  const log = new LogTable(sharers, schema, timeZone);
  const label = hasAppendedRows(current) ? LABELS.moved : LABELS.edit;
  return viewsFor(sharers).map((kind) => ({ kind, holds: HOLDS[kind], query: logViewSql(log, table, kind), label }));
}

export function moveNote({ table }: ActionConfig): Finding {
  return {
    problem: `${tableName(table)} becomes a table of edits, and keeps every row. The move is one-way: an append action prefills from the last row alone, and an edit's row holds only what it changed.`,
    fix: "Deploy next. Until then, the running hub's rows count as setting every column.",
  };
}

/** What keeps a table from being, or staying, a table of edits. */
export function moveMisfits(sharers: ActionConfig[], live: Schema, current: TableResource | undefined): Finding[] {
  const [first] = sharers;
  if (!first || !hasAppendedRows(current) || new LogTable(sharers, live, "UTC", []).ordersEarlierRows) return [];
  return [
    {
      problem: `${tableName(first.table)} has rows from write: append, and only their column from now puts them in order.`,
      fix: "Keep that column under columns in hub.yaml.",
    },
  ];
}

export function movedBackMisfits(sharers: ActionConfig[], live: Schema): Finding[] {
  const other = sharers.find(({ write }) => write !== "edit");
  if (!other || !LOG_FIELDS.every(({ name }) => findNamed(live, name))) return [];
  return [
    {
      problem: `${tableName(other.table)} is a table of edits, whose rows hold only what they changed, so write: ${other.write} would lose values.`,
      fix: "Keep write: edit, or copy its current view into a new table and name that.",
    },
  ];
}
