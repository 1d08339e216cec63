import type { Row } from "../bigquery/rows/row-layout";
import type { Denial } from "./access/policy";
import type { RequestContext } from "./context";
import type { LoggedSave } from "./logged-save";
import type { Edit, StoredRecord } from "./model";
import { isRefused, loadRecords } from "./save/load";
import { resolveKeys } from "./save/resolve-keys";

/** The record that a form's key names, as far as the user may see it. */
export interface Prefill {
  /** It is absent if the key is refused, or is not the user's. */
  key?: Row;
  stored?: StoredRecord;
  denial?: Denial;
  /** The action's pending proposals, each with only its edit of this record. */
  proposals?: LoggedSave[];
  /** The user's own proposal for it, if its decline is the last thing that happened to the record. */
  declined?: LoggedSave;
}

/** Takes the first steps of a save, so that a form shows the very record that its save will change. */
export async function readPrefill(context: RequestContext, edit: Edit): Promise<Prefill> {
  const [loaded] = await loadRecords(context, await resolveKeys(context, [edit]));
  if (!loaded || isRefused(loaded))
    return { denial: loaded?.denial?.code === "not_allowed" ? loaded.denial : undefined };
  if (!context.action.approval) return loaded;
  const { waitingOn, declined: id } = loaded.stored ?? {};
  const [proposals, [declined]] = await Promise.all([
    waitingOn ? context.readSaves({ states: ["proposed"], key: loaded.key, oldestFirst: true }) : [],
    id ? context.readSaves({ ids: [id], by: context.email, firstEdits: 1 }) : [],
  ]);
  return { ...loaded, proposals, declined };
}
