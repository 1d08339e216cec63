import type { Value } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import { counted, listed } from "../../common/wording";
import type { FormField } from "../../looker/replies";
import { shownText } from "../../records/fingerprints";
import type { LoggedEdit, LoggedSave } from "../../records/logged-save";
import type { StoredRecord } from "../../records/model";
import type { BoundLog } from "../../records/stores/log/bound-log";
import { changeText, literalText } from "../../records/wording";

// Saves in words, for the selects of undo and review. Nothing here is cut short in silence.

export const SAVE_FIELD = "edit";
const MAX_LABEL_LENGTH = 200;
/** A key such as `CC10` or `2031-03-01` needs no quotes, since it cannot be taken for a sentence. */
const PLAIN_KEY = /^[\p{L}\p{N}][\p{L}\p{N}_./@+-]{0,59}$/u;

function keyPartText(column: BoundColumn, value: Value | null | undefined): string {
  const text = shownText(column, value);
  if (text === null) return "(none)";
  return PLAIN_KEY.test(text) ? text : literalText(text);
}

/** Returns one record's part, whole: `CC10, 6010: set Amount to "120"`. With `record`, it also says from what. */
export function editText(log: BoundLog, edit: LoggedEdit, record?: StoredRecord): string {
  const key = log.key.map((column, at) => keyPartText(column, edit.key[at])).join(", ");
  return `${key}: ${changeText(log, edit, record)}`;
}

/** Returns a save as an option's label: its first edit if that is short, and what more there is. */
export function saveText(log: BoundLog, { edits: [first], size, isSealed }: LoggedSave): string {
  if (isSealed || !first) return `${counted(size, "record")} that you may not see`;
  const text = editText(log, first);
  if (text.length <= MAX_LABEL_LENGTH) return size > 1 ? `${text} (and ${counted(size - 1, "more record")})` : text;
  const columns = first.set.filter((column) => log.watched.includes(column)).map(({ label }) => label);
  return `A long change to ${counted(size, "record")}${columns.length > 0 ? `, in ${listed(columns, "and", 3)}` : ""}`;
}

export function saveSelect(
  label: string,
  description: string,
  options: FormField["options"] = [],
  chosen?: string,
): FormField {
  return { name: SAVE_FIELD, label, description, type: "select", required: true, options, default: chosen };
}
