import type { Field, Schema } from "../../bigquery/schema";
import type { LogView } from "../../records/stores/log/views";
import { asText } from "./additions";
import { columnSql } from "./sql";
import { type LookmlEntry, literal } from "./text";
import { shownAs, View } from "./view";

const text = (name: string): Field => ({ name, type: "STRING", mode: "NULLABLE" });

function labelled(field: Field, label: string, description?: string, shows = shownAs(field)): [Field, LookmlEntry[]] {
  return [field, [["label", literal(label)], ["description", literal(description)], ...shows]];
}

const STAMP = [
  labelled({ ...text("_edited_at"), type: "TIMESTAMP" }, "Edited at"),
  labelled(text("_edited_by"), "Edited by"),
];
const EDIT = [
  labelled(text("_op"), "Operation", "set or remove."),
  labelled(text("_set"), "Columns set", undefined, asText(`ARRAY_TO_STRING(${columnSql("_set")}, ', ')`)),
  labelled(text("_edit_id"), "Edit ID", "One for a whole save.", [["hidden", "yes"], ...shownAs(text("_edit_id"))]),
  ...STAMP,
];

/** The columns that each view of a table of edits has, after the key and the values. */
const OWN_COLUMNS: Record<LogView, [Field, LookmlEntry[]][]> = {
  current: STAMP,
  history: [...EDIT, labelled(text("_approved_by"), "Approved by")],
  pending: [...EDIT, labelled(text("_action"), "Action")],
};

/** `schema` holds the key and the values. */
export function logView(name: string, schema: Schema, kind: LogView): View {
  const own = new Map(OWN_COLUMNS[kind]);
  return new View(name, [...schema, ...own.keys()], own);
}

/** A row that no save wrote has no id, so its time tells it apart. */
export function logViewKeyOf(key: string[], kind: LogView): string[] {
  return kind === "current" ? key : [...key, "_edit_id", "_edited_at"];
}
