import { clipped } from "../../common/wording";
import { SNAPSHOT_FIELD } from "../../config/edits";
import type { FormField } from "../../looker/replies";
import { byAndWhen, literalText } from "../../records/wording";
import type { OpenRecord } from "./open-record";
import { type FormSnapshot, snapshotText } from "./snapshot";

/** Says how the record stands: who edited it last, and what waits or bars an edit. */
export function recordLabel(open: OpenRecord, timeZone: string): string {
  const { key, stored, denial, declined, isListed, proposed = [] } = open;
  if (!key) return denial?.message ?? "Not chosen yet";
  const edited = stored && byAndWhen(stored.origin, timeZone);
  const ofStored = edited ? `Last edited${edited}.` : "A stored record.";
  const ofUnsaved = isListed ? "No one has edited this record yet." : "A new record.";
  const ofAbsent = edited ? `Removed${edited}.` : ofUnsaved;
  return [
    stored?.exists ? ofStored : ofAbsent,
    ...proposed.map(
      ({ by, isOwn, change }) =>
        `${isOwn ? "Your change" : `A change by ${by}`} is waiting for approval. It would ${clipped(change, 500)}.`,
    ),
    proposed.length === 0 && stored?.waitingOn && `A change by ${stored.waitingOn} is waiting for approval.`,
    declined &&
      `Your proposal was declined${byAndWhen({ ...declined.origin, by: declined.decidedBy }, timeZone)}${declined.note ? `: ${literalText(clipped(declined.note, 500))}` : ""}.`,
    denial?.message,
  ]
    .filter(Boolean)
    .join(" ");
}

/** Looker has no hidden field, so a select with one option carries the snapshot. */
export function recordField(snapshot: FormSnapshot, label: string): FormField {
  const name = snapshotText(snapshot);
  const options = [{ name, label }];
  return { name: SNAPSHOT_FIELD, label: "Record", type: "select", required: true, default: name, options };
}
