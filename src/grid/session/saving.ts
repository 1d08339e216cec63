import type { GridProposal, GridSaved, GridSaveReply } from "../../common/grid-protocol";
import { joinStoredLines } from "../model/editing";
import { isSentAgain } from "../model/returned-work";
import { Submission } from "../model/submission";
import { counted, messageOf, randomId } from "../model/wording";
import { digestOf } from "./draft-store";
import { CallFailure } from "./hub-client";
import type { Session } from "./session";

export type Decision = "approve" | "decline" | "withdraw";

export interface SaveResponse {
  /** The message for the status bar. It is absent unless the call succeeded. */
  status?: string;
}

const MAY_BE_ADDED =
  "Your last save may have added its new rows after all. Remove each row marked New that is now listed with an id, and save again.";

/** A listener that is given the new id of each line that was saved, before the grid shows it. */
type OnMoved = (ids: Map<string, string>) => void;

/** Sends the drafts as one save. Whatever goes wrong, they stay. */
export async function save(session: Session, reason: string, onMoved: OnMoved): Promise<SaveResponse> {
  const { model } = session;
  model.saving = true;
  session.notices.delete("save");
  session.onChange();
  try {
    return await send(session, reason, onMoved);
  } catch (error) {
    const isRefusal = error instanceof CallFailure && (error.status ?? 500) < 500;
    const outcome = isRefusal ? "Nothing was saved." : "The save may not have gone through. It is safe to save again.";
    session.notify("save", "error", `${messageOf(error)} ${outcome} Your changes are kept.`);
    return {};
  } finally {
    model.saving = false;
    session.draftsChanged();
  }
}

async function send(session: Session, reason: string, onMoved: OnMoved): Promise<SaveResponse> {
  const { model, store } = session;
  await session.readTyped();
  session.notices.delete("read");
  model.marks = new Map();
  session.recount();
  if (session.counts.problems.length > 0) return refuse(session, []);
  const submission = new Submission(model);
  const { edits, cells } = submission;
  const { maxCells } = model.schema.facts;
  if (cells > maxCells) return refuse(session, [`A save takes at most ${counted(maxCells, "cell")}.`]);
  if (edits.length === 0) return { status: "There is nothing to save." };

  const digest = digestOf(JSON.stringify(edits));
  // The hub knows a repeat only by its id. Under another, it would make the new rows again, with other ids.
  if (store.attempt && store.attempt.digest !== digest && submission.asksForIds) {
    await session.load();
    store.attempt = undefined;
    return refuse(session, [MAY_BE_ADDED]);
  }
  const attempt = store.attempt?.digest === digest ? store.attempt : { id: randomId(), digest };
  store.attempt = attempt;
  await session.keepDrafts();
  const reply = await session.client.call("save", { id: attempt.id, edits, reason: reason.trim() || undefined });
  store.attempt = undefined;
  const made = "problems" in reply ? undefined : reply.made;
  const keys = submission.keys(made);
  if ("problems" in reply) {
    if (reply.problems.some(({ code }) => code !== "invalid_values")) await session.reload(keys);
    const unplaced = submission.markProblems(reply.problems);
    joinStoredLines(model);
    return refuse(session, unplaced);
  }
  for (const work of session.returned.waiting)
    if (isSentAgain(model, work.edits, edits)) await session.returned.dismiss(work);
  const isStored = !reply.proposed && !reply.withdrawn && (reply.saved > 0 || !model.schema.facts.proposes);
  // A proposal's cells must have arrived before the drafts go, or the grid would show neither.
  if (!isStored) await session.reload(keys);
  onMoved(submission.applyAccepted(!isStored, made));
  for (const topic of ["drafts", "paste"] as const) session.notices.delete(topic);
  session.rearrange();
  await session.keepDrafts();
  if (isStored) {
    void session.reload(keys);
    session.host.saved?.();
  }
  if (!isStored) return { status: describeProposed(reply) };
  const returned = model.schema.hasSource ? edits.filter(({ remove }) => remove).length : 0;
  const more = returned > 0 ? ` Returned ${counted(returned, "record")} to the source.` : "";
  return { status: `Saved ${counted(reply.saved, "record")}.${more}` };
}

/** Says whether a save made a proposal, amended the user's earlier ones, or emptied them. */
export function describeProposed({ saved, proposed, amended = 0, withdrawn = 0 }: GridSaved): string {
  const records = counted(saved, "record");
  const yours = (count: number): string => (count === 1 ? "your proposal" : `${count} of your proposals`);
  const sentences = [
    amended === 0 && proposed && saved > 0 && `Sent ${records} for approval.`,
    amended === 1 && `Amended your proposal, which now holds ${records}.`,
    amended > 1 && `Amended ${yours(amended)}, which are now one of ${records}.`,
    withdrawn > 0 && `Withdrew ${yours(withdrawn)}, which had no changes left.`,
  ];
  return sentences.filter(Boolean).join(" ") || "Nothing was sent for approval, since these values are stored already.";
}

/** The view says how many cells are marked, for as long as they are. */
function refuse(session: Session, messages: string[]): SaveResponse {
  const all = [...new Set(messages)];
  if (all.length > 0) session.notify("save", "error", `Nothing was saved. ${all.slice(0, 3).join(" ")}`);
  return {};
}

export async function decide(
  session: Session,
  proposal: GridProposal,
  decision: Decision,
  note: string,
): Promise<SaveResponse> {
  const done = { approve: "approved", decline: "declined", withdraw: "withdrawn" }[decision];
  let failure: string | undefined;
  try {
    const request = { edit: proposal.id, decision, note: note || undefined };
    const reply = (await session.client.call("review", request)) as GridSaveReply;
    if ("problems" in reply) {
      const messages = [...new Set(reply.problems.map(({ message }) => message))];
      failure = `The proposal was not ${done}. ${messages.slice(0, 3).join(" ")}`;
    }
  } catch (error) {
    failure = messageOf(error);
  }
  session.notify("save", "error", failure);
  if (!failure && decision === "approve") session.host.saved?.();
  if (!failure && decision === "withdraw") session.returned.addWithdrawn(proposal);
  await session.reload(proposal.edits.map(({ key }) => key));
  return failure ? {} : { status: `The proposal was ${done}.` };
}
