import { sameName } from "../../../bigquery/schema";
import type { TableRef } from "../../../bigquery/table-ref";
import { quoteIdentifier, quoteText } from "../../../bigquery/table-ref";
import { computedSql } from "../../../columns/compute";
import { actionsSharingTable } from "../../../config/edits";
import type { ActionConfig, ComputedColumn } from "../../../config/model";
import { LogSteps, selecting } from "./steps";
import type { LogTable } from "./table";
import { currentColumns } from "./view-columns";

export type LogView = "current" | "history" | "pending";

export function viewOf({ table }: Pick<ActionConfig, "table">, view: LogView): TableRef {
  return { ...table, table: `${table.table}_${view}` };
}

/** The views that a table of edits has. */
export function viewsFor(sharingActions: readonly ActionConfig[]): LogView[] {
  return sharingActions.some(({ approval }) => approval) ? ["current", "history", "pending"] : ["current", "history"];
}

/** Returns the SQL of `_current` as `apply` makes it. */
export function currentViewSql(log: LogTable, table: TableRef, computed: ComputedColumn[]): string {
  const steps = new LogSteps(log, { table, values: log.values });
  const { columns } = currentColumns(log, computed);
  const storedSql = (name: string): string => {
    const column = columns.find(({ field }) => sameName(field.name, name));
    return column && "at" in column ? `${column.role}_${column.at}` : "NULL";
  };
  const selected = columns.map((column) => {
    const { name } = column.field;
    if (column.role === "stamp" || column.role === "origin") return `${name.slice(1)} AS ${name}`;
    const sql = column.role === "computed" ? computedSql(column.computed, storedSql, computed) : storedSql(name);
    return `${sql} AS ${quoteIdentifier(name)}`;
  });
  return steps.query(steps.liveRecords([]), [...selecting(selected), "FROM live_records"]);
}

/** For `current`, this gives only what is stored, as the view did before it told who made a record. */
export function logViewSql(log: LogTable, table: TableRef, view: LogView): string {
  const { key, values, schema } = log;
  const earlier = values.filter((field) => schema.indexOf(field) < schema.findIndex(({ name }) => name === "_op"));
  const all = `ARRAY<STRING>[${earlier.map(({ name }) => quoteText(name)).join(", ")}]`;
  const select = [
    `IF(${log.column("_op")} IS NULL, ${all}, ${log.column("_set")}) AS set_names`,
    `${log.column("_action")} AS action_name`,
  ];
  const steps = new LogSteps(log, { table, values, more: view === "current" ? undefined : { select } });
  const columns = [
    ...key.map(({ field }, at) => `key_${at} AS ${quoteIdentifier(field.name)}`),
    ...values.map(({ name }, at) => `value_${at} AS ${quoteIdentifier(name)}`),
  ];
  const stamp = ["edited_at AS _edited_at", "edited_by AS _edited_by"];
  const edit = ["op AS _op", "set_names AS _set", "edit_id AS _edit_id", ...stamp];
  switch (view) {
    case "current":
      return steps.query(steps.lastStates(["edited_by"]), [
        ...selecting([...columns, ...stamp]),
        "FROM last_states",
        "WHERE op != 'remove'",
      ]);
    case "history":
      return steps.query(
        [steps.states(steps.applied, ["edited_by, set_names, decided_by"])],
        [...selecting([...columns, ...edit, "decided_by AS _approved_by"]), "FROM states"],
      );
    case "pending":
      return steps.query(
        [],
        [...selecting([...columns, ...edit, "action_name AS _action"]), "FROM standing", "WHERE state = 'proposed'"],
      );
  }
}

/** The views of an action's table, if that is a table of edits. `actions` are all of the hub's. */
export function logViewsOf(action: ActionConfig, actions: readonly ActionConfig[]): TableRef[] {
  return action.mode.keepsEditLog
    ? viewsFor(actionsSharingTable(actions, action)).map((view) => viewOf(action, view))
    : [];
}
