import type { BoundColumn } from "../../columns/binding";
import type { Filling } from "../../columns/fill";
import { InvalidValues } from "../../columns/invalid-values";
import { listedOptions } from "../../columns/options/listed";
import { convert, readTyped } from "../../columns/sources";
import type { Json } from "../../common/json";
import { isBlank, textAt, textOf } from "../../common/json";
import { MEMORY_FIELD, MEMORY_IN_PARAMS, memoryParam, ROW_STATES } from "../../config/edits";
import { markOfInput } from "../../records/marks";
import { textInputOf } from "./fields";
import type { Memory } from "./memory";
import { formMemory, keyNameOf } from "./memory";

// The memory that comes with a submitted form: in its own field, or in the params of generated LookML.

export interface SubmittedMemory extends Memory {
  /** From LookML only: the fields that could not show their value, and that came back as Looker drew them. */
  undrawn?: Set<BoundColumn>;
}

function shownFor({ send }: Filling, { formName }: BoundColumn): Json | undefined {
  return send.request.params.get(memoryParam(formName));
}

/** The names of the clicked row's key. People can type another, and a join can bring another record's row. */
function rowKeys(filling: Filling, exists: boolean): string[] {
  const { binding } = filling;
  const readings = new Map(filling.readings);
  const inputs = new Map<BoundColumn, Json>();
  for (const column of binding.columns.filter(({ isKey }) => isKey)) {
    const shown = shownFor(filling, column);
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
  const mark = markOfInput(column, shown);
  if (input === undefined)
    return listedOptions(column)?.every(({ value }) => markOfInput(column, value) !== mark) === true;
  if (textInputOf(column, undefined) === "textarea") return false;
  return ["", " "].some((gap) => textOf(shown ?? "").replace(/\r\n?|\n/g, gap) === input);
}

function lookmlMemory(filling: Filling): SubmittedMemory | undefined {
  const state = textAt(filling.send.request.params, MEMORY_FIELD)?.trim();
  if (state !== ROW_STATES.stored && state !== ROW_STATES.new) return undefined;
  const exists = state === ROW_STATES.stored;
  const [shown, undrawn] = [new Map<BoundColumn, string>(), new Set<BoundColumn>()];
  for (const column of filling.binding.columns) {
    const text = shownFor(filling, column);
    if (column.isKey || text === undefined) continue;
    shown.set(column, markOfInput(column, text));
    if (isUndrawn(column, text, filling.inputs.get(column))) undrawn.add(column);
  }
  return { keys: rowKeys(filling, exists), exists, shown, foreign: new Map(), idle: new Map(), undrawn };
}

export function submittedMemory(filling: Filling): SubmittedMemory | undefined {
  const field = filling.send.request.formParams.get(MEMORY_FIELD);
  if (isBlank(field)) return lookmlMemory(filling);
  const memory = field === MEMORY_IN_PARAMS ? lookmlMemory(filling) : formMemory(filling.binding, filling.send);
  if (memory) return memory;
  throw new InvalidValues(new Map(), [], ["The form has lost track of what it showed. Open it again."]);
}
