import { counted, listed } from "../../common/wording";
import type { FormField } from "../../looker/replies";
import type { StoredRecord } from "../../records/model";
import type { BoundLog } from "../../records/stores/log/bound-log";
import type { LoggedEdit, LoggedSave } from "../../records/stores/log/saves";
import { keyText, valueText } from "../../records/wording";

// Saves in words, for the selects of undo and review.

/** One record's part: `CC10, 6010: Amount "120"`. With the record as it is, `Amount from "100" to "120"`. */
export function editText(log: BoundLog, { key, op, set, values }: LoggedEdit, record?: StoredRecord): string {
  const shown = set.filter((column) => log.watched.includes(column));
  const cells = shown.map((column) => {
    const from = record?.exists ? ` from ${valueText(column, log.valueIn(record.values, column), 40)}` : "";
    return `${column.label}${from} to ${valueText(column, log.valueIn(values, column), 40)}`;
  });
  return `${keyText(log.key, key)}: ${op === "remove" ? "remove the record" : cells.length > 0 ? `set ${listed(cells, "and", 6)}` : "save the record"}`;
}

/** The first of its edits, and how many more it has. */
export function saveText(log: BoundLog, { edits: [first], size }: LoggedSave): string {
  const more = size > 1 ? ` (and ${counted(size - 1, "more record")})` : "";
  return `${first ? editText(log, first) : ""}${more}`;
}

export function saveSelect(
  label: string,
  description: string,
  options: FormField["options"] = [],
  chosen?: string,
): FormField {
  return { name: SAVE_FIELD, label, description, type: "select", required: true, options, default: chosen };
}

export const SAVE_FIELD = "edit";
