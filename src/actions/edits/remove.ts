import type { Binding, BoundColumn } from "../../columns/binding";
import { SendValues } from "../../columns/send-values";
import { listed } from "../../common/wording";
import { SNAPSHOT_FIELD } from "../../config/edits";
import { fingerprintOf } from "../../records/fingerprints";
import type { BoundLog } from "../../records/stores/log/bound-log";
import { byAndWhen, valueText } from "../../records/wording";
import { fieldsFor, openingOf, recordToShow, trialForm } from "../form";
import { keyNameOf } from "../form/memory";
import type { OpenRecord } from "../form/open-record";
import { memoryField, Showing } from "../form/showing";
import { submittedMemory } from "../form/submitted-memory";
import { NO_RESULT, readResult } from "../once/read-result";
import { keyCellsOf } from "./dialog";
import type { Operation } from "./operation";
import { fieldRefusal, requireOnly } from "./operation";
import { formRefusal, resultOfSave } from "./replies";
import { saveEdits } from "./save";

function keyFields({ form }: Binding): BoundColumn[] {
  return [...form.values()].filter(({ isKey }) => isKey);
}

/** What is about to be removed. */
function describe({ stored, denial }: OpenRecord, columns: BoundColumn[], timeZone: string): string | undefined {
  if (!stored) return undefined;
  if (!stored.exists) return "There is no such record.";
  const held = columns.filter((column) => fingerprintOf(column, stored.values.get(column)) !== "");
  const values = held.map((column) => `${column.label} ${valueText(column, stored.values.get(column))}`);
  const edited = stored.origin && byAndWhen(stored.origin, timeZone);
  const parts = [
    `Remove the record${values.length > 0 ? `, with ${listed(values)}` : ""}.`,
    edited && `Last edited${edited}.`,
    denial?.message,
  ];
  return parts.filter(Boolean).join(" ");
}

/** `<name>-remove`. */
export const remove: Operation = {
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

  async execute(context) {
    const { binding, log, send } = context;
    requireOnly(send, [...keyFields(binding).map(({ formName }) => formName), SNAPSHOT_FIELD]);
    const result = needsKeyFromResult(log) ? await readResult(binding.action, send, context.services) : NO_RESULT;
    const sendValues = new SendValues(binding, send, result, log.key);
    const key = keyNameOf(binding, sendValues.readings, sendValues.inputs) ?? "";
    const memory = submittedMemory(sendValues);
    if (memory && memory.keys.length > 0 && !memory.keys.includes(key))
      throw fieldRefusal(
        SNAPSHOT_FIELD,
        "The form showed another record than the one chosen. Open it again, and choose the key first.",
      );
    const seen = memory?.keys.includes(key) ? { exists: memory.exists, fingerprints: memory.shown } : undefined;
    const saved = await saveEdits(context, {
      id: send.writeId,
      edits: [{ cells: keyCellsOf(log, sendValues), remove: true, seen }],
      result,
    });
    if ("problems" in saved) throw formRefusal(saved.problems);
    return resultOfSave(saved, "Removed");
  },
};

function needsKeyFromResult({ key }: BoundLog): boolean {
  return key.some(({ config }) => config.source.kind === "field");
}
