import type { Row } from "../bigquery/rows/row-layout";
import type { BoundColumn } from "../columns/binding";
import type { Denial } from "./access/policy";
import type { RequestContext } from "./context";
import type { LoggedSave } from "./logged-save";
import type { Edit, SourceRow, StoredRecord } from "./model";
import { isRefused, loadRecords } from "./save/load";
import { withNewIds } from "./save/new-ids";
import { resolveKeys } from "./save/resolve-keys";

/** The record that a form's key names, as far as the user may see it. */
export interface Prefill {
  /** It is absent if the key is refused, or is not the user's. */
  key?: Row;
  stored?: StoredRecord;
  source?: SourceRow;
  denial?: Denial;
  /** The action's pending proposals, each with only its edit of this record. */
  proposals?: LoggedSave[];
  /** The user's own proposal for it, if its decline is the last thing that happened to the record. */
  declined?: LoggedSave;
}

/** Takes the first steps of a save, so that a form shows the very record that its save will change. */
export async function readPrefill(context: RequestContext, edit: Edit): Promise<Prefill> {
  const { columns } = context;
  // A blank `new_id` opens a new record. The id that stands in for it here is never shown or stored.
  const [loaded] = await loadRecords(context, await resolveKeys(context, withNewIds(columns, [edit], "")));
  const ofId = loaded && isRefused(loaded) && loaded.problems.find(({ column }) => column?.config.newId);
  // A removal whose id is still blank has chosen no record yet.
  if (ofId && edit.cells.get(ofId.column as BoundColumn)?.value !== null)
    return { denial: { code: "not_allowed", message: ofId.message } };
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
