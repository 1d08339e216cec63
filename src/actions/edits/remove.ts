import type { Binding, BoundColumn } from "../../columns/binding";
import { Filling } from "../../columns/fill";
import { listed } from "../../common/wording";
import { MEMORY_FIELD } from "../../config/edits";
import type { BoundLog } from "../../records/log/bound-log";
import { markOf } from "../../records/marks";
import { byAndWhen, valueText } from "../../records/wording";
import { fieldsFor, openingOf, recordToShow, trialForm } from "../form";
import { keyNameOf } from "../form/memory";
import type { OpenRecord } from "../form/open-record";
import { memoryField, Showing } from "../form/showing";
import { submittedMemory } from "../form/submitted-memory";
import { NO_RESULT, readResult } from "../once/read-result";
import { keyCellsOf } from "./dialog";
import { formRefusal, outcomeOf } from "./replies";
import { saveEdits } from "./save";
import type { Way } from "./way";
import { fieldRefusal, requireOnly } from "./way";

function keyFields({ form }: Binding): BoundColumn[] {
  return [...form.values()].filter(({ isKey }) => isKey);
}

/** What is about to be removed. */
function describe({ stored, barrier }: OpenRecord, columns: BoundColumn[], timeZone: string): string | undefined {
  if (!stored) return undefined;
  if (!stored.exists) return "There is no such record.";
  const held = columns.filter((column) => markOf(column, stored.values.get(column)) !== "");
  const values = held.map((column) => `${column.label} ${valueText(column, stored.values.get(column))}`);
  const edited = stored.origin && byAndWhen(stored.origin, timeZone);
  const parts = [
    `Remove the record${values.length > 0 ? `, with ${listed(values)}` : ""}.`,
    edited && `Last edited${edited}.`,
    barrier?.message,
  ];
  return parts.filter(Boolean).join(" ");
}

/** `<name>-remove`. */
export const remove: Way = {
  async form({ binding, log, send, services, deadline }) {
    const opening = openingOf(binding, send, services, deadline);
    const open = await recordToShow(opening);
    // Its one option tells what the record holds now, so nothing is kept from an earlier asking.
    const { memory } = new Showing(open, log.watched, new Map(), undefined);
    const label = describe(open, log.watched, binding.timeZone);
    return [
      ...(await fieldsFor(opening, keyFields(binding), open)),
      memoryField(open, memory, binding.timeZone, label),
    ];
  },

  trialForm: (binding) => trialForm(binding, keyFields(binding)),

  async execute(editor) {
    const { binding, log, send } = editor;
    requireOnly(send, [...keyFields(binding).map(({ formName }) => formName), MEMORY_FIELD]);
    const result = needsKeyFromResult(log) ? await readResult(binding.action, send, editor.services) : NO_RESULT;
    const filling = new Filling(binding, send, result, log.key);
    const key = keyNameOf(binding, filling.readings, filling.inputs) ?? "";
    const memory = submittedMemory(filling);
    if (memory && memory.keys.length > 0 && !memory.keys.includes(key))
      throw fieldRefusal(
        MEMORY_FIELD,
        "The form showed another record than the one chosen. Open it again, and choose the key first.",
      );
    const seen = memory?.keys.includes(key) ? { exists: memory.exists, marks: memory.shown } : undefined;
    const saved = await saveEdits(editor, {
      id: send.writeId,
      edits: [{ cells: keyCellsOf(log, filling), remove: true, seen }],
      result,
    });
    if ("problems" in saved) throw formRefusal(saved.problems);
    return outcomeOf(saved, "Removed");
  },
};

function needsKeyFromResult({ key }: BoundLog): boolean {
  return key.some(({ config }) => config.source.kind === "field");
}
