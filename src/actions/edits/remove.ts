import type { Binding, BoundColumn } from "../../columns/binding";
import { SendValues } from "../../columns/send-values";
import { NO_RESULT } from "../../columns/sources";
import { listed } from "../../common/wording";
import { SNAPSHOT_FIELD } from "../../config/edits";
import { sentCells } from "../../records/cells";
import { fingerprintOf, othersFingerprint } from "../../records/fingerprints";
import { saveEdits } from "../../records/save";
import { byAndWhen, valueText } from "../../records/wording";
import { fieldsFor, trialForm } from "../form";
import { drawRecord } from "../form/drawing";
import { type OpenRecord, openRecord, valuesInForm } from "../form/open-record";
import { reasonFields, reasonIn, withReasonName } from "../form/reason";
import { recordField, recordLabel } from "../form/record-field";
import { formRefusal } from "../form/refusal";
import { givesShownKey, shownKeyOf } from "../form/shown-key";
import { seenIn } from "../form/snapshot";
import { submittedSnapshot } from "../form/submitted-snapshot";
import { readResult } from "../once/read-result";
import { fieldRefusal, type Operation, requireOnly } from "./operation";
import { resultOfSave } from "./replies";

function keyFields({ form }: Binding): BoundColumn[] {
  return [...form.values()].filter(({ isKey }) => isKey);
}

/** Says what is about to be removed. */
function removalLabel(open: OpenRecord, columns: BoundColumn[], timeZone: string): string {
  const { key, stored, values, denial } = open;
  if (!key) return recordLabel(open, timeZone);
  if (!stored || !values) return "There is no such record.";
  const held = columns.filter((column) => fingerprintOf(column, values.get(column)) !== "");
  const cells = held.map((column) => `${column.label} ${valueText(column, values.get(column))}`);
  const edited = byAndWhen(stored.origin, timeZone);
  const parts = [
    `Remove the record${cells.length > 0 ? `, with ${listed(cells)}` : ""}.`,
    edited && `Last edited${edited}.`,
    denial?.message,
  ];
  return parts.filter(Boolean).join(" ");
}

/** `<name>-remove`. */
export const remove: Operation = {
  async form(context) {
    const { binding, columns, send } = context;
    const sendValues = valuesInForm(binding, send);
    const open = await openRecord(context, sendValues, { remove: true });
    // The label tells what the record holds now, so nothing is kept from an earlier snapshot.
    const { snapshot } = drawRecord(open, columns.watched);
    const fields = await fieldsFor(context, sendValues, keyFields(binding), open);
    const others = open.values && othersFingerprint(columns, open.stored?.values);
    return [
      ...fields,
      ...reasonFields(binding),
      recordField({ ...snapshot, others }, removalLabel(open, columns.watched, binding.timeZone)),
    ];
  },

  trialForm: (binding) => trialForm(binding, keyFields(binding)),

  async execute(context) {
    const { binding, columns, send, services } = context;
    requireOnly(send, withReasonName(binding, [...keyFields(binding).map(({ formName }) => formName), SNAPSHOT_FIELD]));
    const needsResult = columns.key.some(({ config }) => config.source.kind === "field");
    const result = needsResult ? await readResult(binding.action, send, services) : NO_RESULT;
    const sendValues = new SendValues(binding, send, result, columns.key);
    const snapshot = submittedSnapshot(sendValues);
    const shownKeys = snapshot?.keyNames ?? [];
    const isShown = snapshot !== undefined && givesShownKey(sendValues, snapshot);
    if (shownKeys.length > 0 && !isShown) {
      const message = "The form showed another record than the one chosen. Open it again, and choose the key first.";
      throw fieldRefusal(SNAPSHOT_FIELD, message);
    }
    const seen = snapshot && isShown ? seenIn(snapshot) : undefined;
    const edit = {
      cells: sentCells(columns.key, sendValues),
      shownKey: shownKeyOf(sendValues, snapshot),
      remove: true,
      seen,
    };
    const saved = await saveEdits(context, { id: send.writeId, edits: [edit], result, reason: reasonIn(context) });
    if ("problems" in saved) throw formRefusal(saved.problems);
    return resultOfSave(saved, "Removed");
  },
};
