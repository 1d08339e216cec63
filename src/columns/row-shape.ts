import type { LayoutColumn } from "../bigquery/rows/row-layout";
import { type Row, RowLayout } from "../bigquery/rows/row-layout";
import type { Field, Schema } from "../bigquery/schema";
import { needsValue } from "../bigquery/schema";
import { sampleOf } from "../bigquery/values";
import { hasCurrentView } from "../config/declaration";
import { isSupplied } from "../config/edits";
import type { ActionConfig, ColumnConfig } from "../config/model";
import { STAGING_FIELDS } from "../config/staging";
import { LOG_FIELDS, orderFieldsIn, WRITTEN_AT } from "../config/table-design";
import type { Send } from "../looker/send";

export type EditState = "proposed" | "approved" | "declined" | "withdrawn" | "amended";

/** The values of the hub's own columns in one row of a table of edits. */
export interface EditEntry {
  op: "set" | "remove";
  /** The names of the columns that it sets. */
  set: string[];
  editId: string;
  action: string;
  /** The time of the edit, in epoch microseconds. */
  at: number;
  by: string;
  number: number;
  /** An edit that needs no approval has no state. */
  state?: EditState;
  decidedBy?: string;
  note?: string;
  proposal?: string;
}

/** Returns an entry's values in the order of LOG_FIELDS. */
export function logValues(
  entry: Omit<EditEntry, "op" | "set" | "action">,
  op: EditEntry["op"],
  set: string[],
  action: string,
): Row {
  const { editId, at, by, number, state, decidedBy, note, proposal } = entry;
  return [op, set, editId, action, at, by, number, state ?? null, decidedBy ?? null, note ?? null, proposal ?? null];
}

export interface ShapedColumn extends LayoutColumn {
  config: ColumnConfig;
  isKey: boolean;
}

/** The hub's own columns, which follow the action's in each row. */
function hubFieldsOf(action: ActionConfig, schema: Schema): Field[] {
  if (action.mode.keepsEditLog) return LOG_FIELDS;
  if (action.mode.stagesRows) return STAGING_FIELDS;
  return hasCurrentView(action) ? orderFieldsIn(action, schema) : [];
}

/** Turns an action's values into a row for BigQuery. */
export class RowShape {
  readonly layout: RowLayout;
  private readonly tail: Row;
  private readonly own: Field[];

  constructor(
    private readonly action: ActionConfig,
    schema: Schema,
    private readonly columns: ShapedColumn[],
  ) {
    const { write, mode } = action;
    this.own = hubFieldsOf(action, schema);
    const filled = new Set(columns.map(({ field }) => field));
    // BigQuery wants a delete to fill REQUIRED columns too, though it stores none of them.
    const padding = schema.filter((field) => mode.deletesByKey && needsValue(field) && !filled.has(field));
    this.layout = new RowLayout(
      [...columns, ...[...padding, ...this.own].map((field) => ({ field }))],
      action.mode.changesInPlace,
    );
    this.tail = action.mode.changesInPlace ? [...padding.map(sampleOf), write.toUpperCase()] : [];
  }

  /** Returns the row as it is sent. Upserts and deletes are ordered by their send, then by their place in it. */
  row(values: Row, send: Send, number: number): Row {
    if (this.action.mode.keepsEditLog) return this.streamedEdit(values, send, number);
    if (this.action.mode.stagesRows) return [...values, send.attemptId, send.micros];
    if (this.own.length > 0)
      return [...values, ...this.own.map(({ name }) => (name === WRITTEN_AT.name ? send.micros : number))];
    return this.tail.length === 0
      ? values
      : [...values, ...this.tail, `${send.micros.toString(16)}/${number.toString(16)}`];
  }

  /** An edit that knows nothing of its record leaves blanks alone. */
  private streamedEdit(values: Row, send: Send, number: number): Row {
    const set: string[] = [];
    const kept = this.columns.map(({ field, config, isKey }, index) => {
      const value = values[index] ?? null;
      if (isKey) return value;
      if (isSupplied(config.source) && (value === null || value === "")) return null;
      set.push(field.name);
      return value;
    });
    const by = send.userAttribute("email");
    return [...kept, ...logValues({ editId: send.writeId, at: send.micros, by, number }, "set", set, this.action.name)];
  }
}
