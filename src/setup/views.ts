import type { TableResource } from "../bigquery/rest/table-admin";
import type { Schema } from "../bigquery/schema";
import type { TableAddress } from "../bigquery/table-ref";
import { listed } from "../common/wording";
import { hasCurrentView } from "../config/declaration";
import type { ActionConfig, ComputedColumn } from "../config/model";
import { CurrentRows } from "../records/current-view";
import { LogTable } from "../records/stores/log/table";
import type { LogView } from "../records/stores/log/views";
import { currentViewSql, logViewSql, viewOf, viewsFor } from "../records/stores/log/views";
import { LABELS } from "../records/view-labels";

// The views that `apply` makes.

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
export function hasAppendedRows(current: TableResource | undefined): boolean {
  return [LABELS.append, LABELS.moved].includes(current?.labels?.looker_writeback ?? "");
}

export function viewsOf(
  sharingActions: ActionConfig[],
  table: TableAddress,
  schema: Schema,
  timeZone: string,
  current: TableResource | undefined,
  computed: ComputedColumn[],
): PlannedView[] {
  const appending = sharingActions.find(hasCurrentView);
  if (appending) {
    const query = new CurrentRows(appending, schema, timeZone).viewSql(table);
    return [
      { kind: "current", holds: `the latest row for each ${listed(appending.key)}`, query, label: LABELS.append },
    ];
  }
  const log = new LogTable(sharingActions, schema, timeZone);
  const label = hasAppendedRows(current) ? LABELS.moved : LABELS.edit;
  return viewsFor(sharingActions).map((kind) => ({
    kind,
    holds: HOLDS[kind],
    query: kind === "current" ? currentViewSql(log, table, computed) : logViewSql(log, table, kind),
    label,
  }));
}
