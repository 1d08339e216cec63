import type { BoundColumn } from "../../columns/binding";
import { InvalidValues } from "../../columns/invalid-values";
import { listedOptions } from "../../columns/options/listed";
import type { SendValues } from "../../columns/send-values";
import { convert, readTyped } from "../../columns/sources";
import type { Json } from "../../common/json";
import { isBlank, textAt, textOf } from "../../common/json";
import { ROW_STATES, SNAPSHOT_FIELD, SNAPSHOT_IN_PARAMS, snapshotParam } from "../../config/edits";
import { shownKeyCell } from "../../records/cells";
import { fingerprintOfInput } from "../../records/fingerprints";
import { textInputOf } from "./fields";
import { type FieldState, type FormSnapshot, keyNameOf, snapshotInForm } from "./snapshot";

// A snapshot comes with a submitted form: in its own field, or in the params of generated LookML.

export interface SubmittedSnapshot extends FormSnapshot {
  /** It came from LookML, whose form is drawn once, from the row that was clicked. */
  isOfClickedRow?: boolean;
}

function shownFor({ send }: SendValues, { formName }: BoundColumn): Json | undefined {
  return send.request.params.get(snapshotParam(formName));
}

/** Returns the names of the clicked row's key. People can type another, and a join can bring another record's row. */
function rowKeyNames(sendValues: SendValues, exists: boolean): string[] {
  const { binding } = sendValues;
  const readings = new Map(sendValues.readings);
  const inputs = new Map<BoundColumn, Json>();
  for (const column of binding.columns.filter(({ isKey }) => isKey)) {
    const shown = shownFor(sendValues, column);
    // The row's key is as it was stored, whatever its text would be read as today.
    const stored = isBlank(shown) ? undefined : shownKeyCell(column, textOf(shown ?? ""))?.value;
    if (column.config.source.kind !== "form") {
      if (exists && !isBlank(shown)) readings.set(column, stored ?? convert(column, shown as Json));
      continue;
    }
    // The effective view shows the key of a row of `records` that no one has saved yet.
    const isListed = binding.action.records !== undefined && !isBlank(shown);
    if (!(exists || isListed) || shown === undefined) return [];
    inputs.set(column, shown);
    readings.set(column, stored ?? readTyped(column, isBlank(shown) ? null : shown));
  }
  return [keyNameOf(binding, readings, inputs) ?? ""];
}

/** A select cannot start on a retired option, and a one-line box loses line breaks. */
function isUndrawn(column: BoundColumn, shown: Json, input: Json | undefined): boolean {
  const fingerprint = fingerprintOfInput(column, shown);
  if (input === undefined)
    return listedOptions(column)?.every(({ value }) => fingerprintOfInput(column, value) !== fingerprint) === true;
  if (textInputOf(column, undefined) === "textarea") return false;
  return ["", " "].some((gap) => textOf(shown ?? "").replace(/\r\n?|\n/g, gap) === input);
}

function snapshotInParams(sendValues: SendValues): SubmittedSnapshot | undefined {
  const rowState = textAt(sendValues.send.request.params, SNAPSHOT_FIELD)?.trim();
  if (rowState !== ROW_STATES.stored && rowState !== ROW_STATES.new) return undefined;
  const exists = rowState === ROW_STATES.stored;
  const fields = new Map<BoundColumn, FieldState>();
  for (const column of sendValues.binding.columns) {
    const text = shownFor(sendValues, column);
    if (column.isKey || text === undefined) continue;
    const kind = isUndrawn(column, text, sendValues.inputs.get(column)) ? "undrawn" : "drawn";
    fields.set(column, { kind, shown: fingerprintOfInput(column, text) });
  }
  return { keyNames: rowKeyNames(sendValues, exists), exists, fields, isOfClickedRow: true };
}

/** Returns undefined if the form carries none. Throws InvalidValues for one that cannot be read. */
export function submittedSnapshot(sendValues: SendValues): SubmittedSnapshot | undefined {
  const { binding, send } = sendValues;
  const field = send.request.formParams.get(SNAPSHOT_FIELD);
  if (isBlank(field)) return snapshotInParams(sendValues);
  const snapshot = field === SNAPSHOT_IN_PARAMS ? snapshotInParams(sendValues) : snapshotInForm(binding, send);
  if (snapshot) return snapshot;
  throw new InvalidValues(new Map(), [], ["The form has lost track of what it showed. Open it again."]);
}
