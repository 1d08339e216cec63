import type { RequestContext } from "../context";
import { seenOf } from "../fingerprints";
import type { SaveSuccess } from "../model";
import type { Claim } from "./claim";
import { isRefused, type Loaded } from "./load";
import { madeRecords } from "./new-ids";

/** Returns the first delivery's reply, if the store holds this save already. */
export function repeatOfSave(loaded: Loaded[]): SaveSuccess | undefined {
  const delivered = loaded.filter(({ earlier }) => earlier);
  const state = delivered[0]?.earlier?.state;
  if (!state) return undefined;
  const saved = new Set(delivered.map(({ id }) => id)).size;
  // The first reply said "proposed", whatever has been decided since.
  return { saved, state: state === "applied" ? "applied" : "proposed", repeated: true, made: madeRecords(delivered) };
}

/**
 * A delivery that ended in doubt may come again after others have edited its records. A cell that was not shown is then
 * judged against what it held at the first delivery, so that it cannot overwrite what came in between.
 */
export async function asFirstDelivered(context: RequestContext, loaded: Loaded[], claim: Claim): Promise<Loaded[]> {
  const { columns, store } = context;
  const at = claim.doubtSince;
  if (at === undefined || store.writesWholeRecord) return loaded;
  const keys = loaded.flatMap((item) => (isRefused(item) ? [] : [item.key]));
  const then = await context.readRecords(keys, { before: { at, saveId: "" }, brief: true });
  return loaded.map((item) => {
    if (isRefused(item)) return item;
    const [record, shown] = [then.get(item.id), item.edit.seen];
    const held = seenOf(columns, columns.watched, record?.values).fingerprints;
    const fingerprints = new Map([...held, ...(shown?.fingerprints ?? [])]);
    const seen = { ...shown, exists: shown?.exists ?? record?.exists === true, fingerprints };
    return { ...item, edit: { ...item.edit, seen } };
  });
}
