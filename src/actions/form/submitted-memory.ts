import type { BoundColumn } from "../../columns/binding";
import { InvalidValues } from "../../columns/invalid-values";
import { listedOptions } from "../../columns/options/listed";
import type { SendValues } from "../../columns/send-values";
import { convert, readTyped } from "../../columns/sources";
import type { Json } from "../../common/json";
import { isBlank, textAt, textOf } from "../../common/json";
import { ROW_STATES, SNAPSHOT_FIELD, SNAPSHOT_IN_PARAMS, snapshotParam } from "../../config/edits";
import { fingerprintOfInput } from "../../records/fingerprints";
import { textInputOf } from "./fields";
import type { Memory } from "./memory";
import { formMemory, keyNameOf } from "./memory";

// The memory that comes with a submitted form: in its own field, or in the params of generated LookML.

export interface SubmittedMemory extends Memory {
  /** From LookML only: the fields that could not show their value, and that came back as Looker drew them. */
  undrawn?: Set<BoundColumn>;
}

function shownFor({ send }: SendValues, { formName }: BoundColumn): Json | undefined {
  return send.request.params.get(snapshotParam(formName));
}

/** The names of the clicked row's key. People can type another, and a join can bring another record's row. */
function rowKeys(sendValues: SendValues, exists: boolean): string[] {
  const { binding } = sendValues;
  const readings = new Map(sendValues.readings);
  const inputs = new Map<BoundColumn, Json>();
  for (const column of binding.columns.filter(({ isKey }) => isKey)) {
    const shown = shownFor(sendValues, column);
    if (column.config.source.kind !== "form") {
      if (exists && !isBlank(shown)) readings.set(column, convert(column, shown as Json));
      continue;
    }
    if (!exists || shown === undefined) return [];
    inputs.set(column, shown);
    readings.set(column, readTyped(column, isBlank(shown) ? null : shown));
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

function lookmlMemory(sendValues: SendValues): SubmittedMemory | undefined {
  const state = textAt(sendValues.send.request.params, SNAPSHOT_FIELD)?.trim();
  if (state !== ROW_STATES.stored && state !== ROW_STATES.new) return undefined;
  const exists = state === ROW_STATES.stored;
  const [shown, undrawn] = [new Map<BoundColumn, string>(), new Set<BoundColumn>()];
  for (const column of sendValues.binding.columns) {
    const text = shownFor(sendValues, column);
    if (column.isKey || text === undefined) continue;
    shown.set(column, fingerprintOfInput(column, text));
    if (isUndrawn(column, text, sendValues.inputs.get(column))) undrawn.add(column);
  }
  return { keys: rowKeys(sendValues, exists), exists, shown, foreign: new Map(), idle: new Map(), undrawn };
}

export function submittedMemory(sendValues: SendValues): SubmittedMemory | undefined {
  const field = sendValues.send.request.formParams.get(SNAPSHOT_FIELD);
  if (isBlank(field)) return lookmlMemory(sendValues);
  const memory =
    field === SNAPSHOT_IN_PARAMS ? lookmlMemory(sendValues) : formMemory(sendValues.binding, sendValues.send);
  if (memory) return memory;
  throw new InvalidValues(new Map(), [], ["The form has lost track of what it showed. Open it again."]);
}
