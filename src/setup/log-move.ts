import { fieldsOf, primaryKeyOf, type TableResource } from "../bigquery/rest/table-admin";
import type { Schema } from "../bigquery/schema";
import { findNamed } from "../bigquery/schema";
import { tableName } from "../bigquery/table-ref";
import { logMisfits } from "../columns/table-fit";
import type { Finding } from "../common/finding";
import { roleMisfit } from "../config/declaration";
import type { ActionConfig } from "../config/model";
import { declaredFields, LOG_FIELDS, ROW_NUMBER, withFields } from "../config/table-design";
import { partitionFilterMisfits } from "../diagnostics/log-checks";
import { LogTable } from "../records/stores/log/table";
import { LABELS } from "../records/view-labels";
import { keyTypeMisfits } from "./type-misfits";
import { hasAppendedRows } from "./views";

// How a table that exists becomes a table of edits.

export function isLog(schema: Schema): boolean {
  return LOG_FIELDS.every(({ name }) => findNamed(schema, name));
}

/** `current` is the table's current view, as it is now. */
export function isMoving({ mode }: ActionConfig, current: TableResource | undefined): boolean {
  return mode.keepsEditLog && current?.labels?.looker_writeback === LABELS.append;
}

export function moveNote({ table }: ActionConfig): Finding {
  return {
    problem: `${tableName(table)} becomes a table of edits, and keeps every row. The move is one-way: an append action prefills from the last row alone, and an edit's row holds only what it changed.`,
    fix: "Deploy next. Until then, the running hub's rows count as setting every column.",
  };
}

/** Finds what keeps a table from becoming, or staying, a table of edits. */
export function moveMisfits(
  sharingActions: ActionConfig[],
  live: Schema,
  current: TableResource | undefined,
): Finding[] {
  const [first] = sharingActions;
  if (!first || !hasAppendedRows(current) || new LogTable(sharingActions, live, "UTC", []).ordersEarlierRows) return [];
  return [
    {
      problem: `${tableName(first.table)} has rows from write: append, and only their column from now puts them in order.`,
      fix: "Keep that column under columns in hub.yaml.",
    },
  ];
}

function movedBackMisfits(sharingActions: ActionConfig[], live: Schema): Finding[] {
  const other = sharingActions.find(({ mode }) => !mode.keepsEditLog);
  if (!other || !isLog(live)) return [];
  return [
    {
      problem: `${tableName(other.table)} is a table of edits, whose rows hold only what they changed, so write: ${other.write} would lose values.`,
      fix: "Keep write: edit, or copy its current view into a new table and name that.",
    },
  ];
}

/** The hub adds its columns in one step, so if a table has only some of those names, the columns are the user's. */
function takenNames(action: ActionConfig, live: Schema): Finding[] {
  const added = isLog(live) ? [] : LOG_FIELDS.filter((field) => field !== ROW_NUMBER).map(({ name }) => name);
  return [...added, "_approved_by"].flatMap((name) => {
    const field = findNamed(live, name);
    if (!field) return [];
    const problem = `${tableName(action.table)} has a column ${field.name} of its own, and write: edit needs that name.`;
    return { problem, fix: "Rename the column, or use a new table." };
  });
}

function requiredValues(action: ActionConfig, live: Schema): Finding[] {
  return live.flatMap((field) => {
    const misfit = roleMisfit(action, { name: field.name, source: { kind: "form" } }, field);
    if (!misfit) return [];
    return {
      ...misfit,
      problem: `The column ${field.name} of ${tableName(action.table)} cannot be edited. ${misfit.problem}`,
    };
  });
}

/** Finds what must be mended before a table is changed at all, since adding the hub's columns cannot be undone. */
export function logBlockers(
  sharingActions: ActionConfig[],
  table: TableResource,
  current: TableResource | undefined,
): Finding[] {
  const live = fieldsOf(table);
  const action = sharingActions.find(({ mode }) => mode.keepsEditLog);
  if (!action) return movedBackMisfits(sharingActions, live);
  const taken = takenNames(action, live);
  const keyed = {
    problem: `${tableName(action.table)} has a primary key, and a table of edits holds many rows for each key.`,
    fix: "Name a new table, and insert this one's rows into it.",
  };
  return [
    ...(taken.length > 0 ? taken : logMisfits(action, withFields(live, LOG_FIELDS))),
    ...requiredValues(action, live),
    ...keyTypeMisfits(action, withFields(live, declaredFields(action))),
    ...(primaryKeyOf(table).length > 0 ? [keyed] : []),
    ...partitionFilterMisfits(action, table),
    ...moveMisfits(sharingActions, live, current),
  ];
}
