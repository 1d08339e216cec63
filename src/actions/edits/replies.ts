import type { RefusalCode } from "../../common/refusal";
import { Refusal } from "../../common/refusal";
import { counted, listed, sentence } from "../../common/wording";
import type { LoggedEdit } from "../../records/logged-save";
import type { EditProblem, SaveSuccess } from "../../records/model";
import { refusalCodeOf } from "../../records/model";
import type { BoundLog } from "../../records/stores/log/bound-log";
import { keyText } from "../../records/wording";
import type { SendResult } from "../send-result";

/** How many problems a message names. The rest are counted. */
export const MAX_NAMED_PROBLEMS = 100;

const DECIDED = { approved: "Approved", declined: "Declined", withdrawn: "Withdrew", amended: "Amended" };

/** `done` is the word for an edit that needs no approval. */
export function resultOfSave(success: SaveSuccess, done = "Saved"): SendResult {
  return { rows: success.saved, message: successText(success, done) + madeText(success), repeated: success.repeated };
}

function madeText({ made = [] }: SaveSuccess): string {
  if (made.length === 0) return "";
  return ` The new ${made.length === 1 ? "id is" : "ids are"} ${listed(made.map(({ id }) => id))}.`;
}

function successText({ saved, state, replaced, leavesProposal }: SaveSuccess, done: string): string {
  const records = counted(saved, "record");
  const once = "It counts once someone else approves it.";
  if (replaced) {
    const proposals = replaced === 1 ? "your proposal" : `your ${replaced} proposals`;
    if (saved === 0) return `Withdrew ${proposals}, since no change is left.`;
    return `Amended ${proposals}${replaced === 1 ? "" : ", and merged them"}: it now changes ${records}. ${once}`;
  }
  if (state === "proposed") return `Proposed a change to ${records}. ${once}`;
  if (state !== "applied") return `${DECIDED[state]} the proposal for ${records}.`;
  if (leavesProposal)
    return "Nothing changed, so there was nothing to save. Your proposal is still waiting: withdraw it to take it back.";
  return saved === 0 ? "Nothing changed, so there was nothing to save." : `${done} ${records}.`;
}

/** Returns the refusal of many edits, told in one form field. `placeOf` says where a problem is, as in "Row 3, Amount". */
export function listRefusal(
  problems: EditProblem[],
  field: string,
  placeOf: (problem: EditProblem) => string,
  advice?: string,
): Refusal {
  const lines = problems.map((problem) => `${placeOf(problem)}: ${sentence(problem.message)}`);
  const columns = new Set(problems.flatMap(({ column }) => column?.field.name ?? []));
  return linesRefusal(lines, field, refusalCodeOf(problems), [...columns].join(", ") || "a record", advice);
}

/** Returns a refusal with one line for each problem. The log gets only `what`, which holds no one's values. */
export function linesRefusal(
  lines: string[],
  field: string,
  code: RefusalCode,
  what: string,
  advice?: string,
): Refusal {
  const distinct = [...new Set(lines)];
  const more = distinct.length - MAX_NAMED_PROBLEMS;
  const message = [
    ...distinct.slice(0, MAX_NAMED_PROBLEMS),
    ...(more > 0 ? [`And ${counted(more, "more problem")}.`] : []),
    ...(advice ? [advice] : []),
  ].join("\n");
  return new Refusal(code, message, { fieldErrors: new Map([[field, message]]), detail: `refused: ${what}` });
}

/** Names a problem by its record's key, for edits that came from the log. */
export function placeByKey(log: BoundLog, edits: Pick<LoggedEdit, "key">[]): (problem: EditProblem) => string {
  return ({ edit, column }) => `${keyText(log.key, edits[edit]?.key ?? [])}${column ? `, ${column.label}` : ""}`;
}
