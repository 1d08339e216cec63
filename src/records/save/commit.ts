import { isFailure } from "../../bigquery/errors";
import { clipped } from "../../common/wording";
import type { RequestContext } from "../context";
import type { Change, EditProblem, SaveResult, StoredRecord } from "../model";
import type { SaveFacts } from "../stores/store";
import type { Claim } from "./claim";
import { madeRecords } from "./new-ids";
import { problemOf } from "./problems";

/** Returns a time after every row that the save has read, whatever the clock of the instance that wrote those. */
export function nextStamp({ send }: RequestContext, read: { stored: StoredRecord | undefined }[]): number {
  return read.reduce((latest, { stored }) => Math.max(latest, (stored?.stamp ?? 0) + 1), send.micros);
}

/** A save that changes nothing writes nothing. */
export function nothingChanged(read: { stored: StoredRecord | undefined }[]): SaveResult {
  return { saved: 0, state: "applied", leavesProposal: read.some(({ stored }) => stored?.ownProposals) };
}

/** Step 6: stores the changes in one append. `editCount` is how many edits the save was asked for. */
export async function commitChanges(
  context: RequestContext,
  claim: Claim,
  changes: Change[],
  save: SaveFacts,
  editCount: number,
): Promise<SaveResult> {
  const { store, table, action } = context;
  const { amendment } = save;
  await context.confirmKey?.();
  try {
    await claim.write(() => store.commit(context, changes, save));
  } catch (error) {
    // The refusal of a single edit needs no place.
    const problems = editCount > 1 ? await refusedRows(context, changes, error) : [];
    if (problems.length > 0) return { problems };
    throw table.named(error);
  }
  const saved = changes.length + (amendment?.carried.length ?? 0);
  const state = !action.approval ? "applied" : saved > 0 ? "proposed" : "withdrawn";
  const removed = changes.filter(({ edit }) => edit.remove).length;
  const isUndo = changes.some(({ edit }) => edit.isUndo);
  context.send.effect = { state: amendment && saved > 0 ? "amended" : state, count: saved, removed, isUndo };
  return { saved, state, replaced: amendment?.replaced.length, made: madeRecords(changes) };
}

/** Returns the rows that BigQuery refused. There are none if it named none, or the table has changed under the save. */
async function refusedRows(context: RequestContext, changes: Change[], error: unknown): Promise<EditProblem[]> {
  const refused = isFailure(error, "rows") ? (error.details.rowErrors ?? []) : [];
  if (refused.length === 0) return [];
  const { binding, table, deadline } = context;
  const schema = await table.readSchema(deadline).catch(() => binding.schema);
  if (schema !== binding.schema) return [];
  return refused.flatMap(({ index, message }) => {
    const change = changes[index];
    return change ? problemOf(change, undefined, `BigQuery refused this record: ${clipped(message, 300)}`) : [];
  });
}
