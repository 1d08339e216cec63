import { tableName } from "../../bigquery/table-ref";
import { isBlank, textAt } from "../../common/json";
import { counted, sentence } from "../../common/wording";
import { labelFor } from "../../config/declaration";
import type { FormField } from "../../looker/replies";
import type { RequestContext } from "../../records/context";
import type { StoredRecord } from "../../records/model";
import { MAX_CELLS, type SaveResult } from "../../records/model";
import { proposedEdits } from "../../records/proposals";
import { decideProposal } from "../../records/save/decide";
import { stalenessOf } from "../../records/save/staleness";
import { isSameValue } from "../../records/stored-values";
import type { LoggedSave } from "../../records/stores/log/saves";
import { viewOf } from "../../records/stores/log/views";
import { byAndWhen } from "../../records/wording";
import { editText, SAVE_FIELD, saveSelect, saveText } from "./describe";
import type { Operation } from "./operation";
import { fieldRefusal, requiredInput, requireOnly } from "./operation";
import { listRefusal, placeByKey, resultOfSave } from "./replies";

const MAX_LISTED = 200;
const MAX_SHOWN_EDITS = 50;
const DECISIONS = new Map<string, "approved" | "declined">([
  ["approve", "approved"],
  ["decline", "declined"],
]);

export interface Proposal extends LoggedSave {
  /** A cell has changed since it was proposed, so it can only be declined. */
  outOfDate: boolean;
}

/** The proposals that the user may see, oldest first, and their records as they are now. */
export async function pendingProposals(
  context: RequestContext,
  notBy?: string,
): Promise<{ proposals: Proposal[]; records: Map<string, StoredRecord> }> {
  const { log, store } = context;
  const saves = (await context.readSaves({ states: ["proposed"], notBy, limit: MAX_CELLS, oldestFirst: true })).slice(
    0,
    MAX_LISTED,
  );
  const records = await context.readRecords(saves.flatMap(({ edits }) => edits.map(({ key }) => key)));
  const isOutOfDate = (save: LoggedSave): boolean =>
    proposedEdits(log, save).some((edit, at) => {
      const key = save.edits[at]?.key ?? [];
      const stored = records.get(log.idOf(key));
      const changed = log.watched.filter(
        (column) =>
          edit.cells.has(column) &&
          !isSameValue(column, edit.cells.get(column)?.value, log.valueIn(stored?.values, column)),
      );
      return stalenessOf(store, { edit, key, stored, cells: edit.cells, changed }) !== undefined;
    });
  return { proposals: saves.map((save) => ({ ...save, outOfDate: isOutOfDate(save) })), records };
}

/** Approves or declines a proposal, whole. Resolves with its edits too, to which any problems refer. */
export async function reviewProposal(
  context: RequestContext,
  id: string,
  decision: string,
  note: string | undefined,
): Promise<{ result: SaveResult; proposal: LoggedSave }> {
  const state = DECISIONS.get(decision.trim().toLowerCase());
  if (!state) throw fieldRefusal("decision", "Choose approve or decline.");
  const [proposal] = await context.readSaves({
    id,
    states: ["proposed", "approved", "declined", "withdrawn"],
    limit: MAX_CELLS,
  });
  if (!proposal)
    throw fieldRefusal(
      SAVE_FIELD,
      "This is not a proposal that you may review. Open the form again, and choose one.",
      "not_allowed",
    );
  if (context.isSelf(proposal.origin.by))
    throw fieldRefusal(SAVE_FIELD, "This is your own proposal, so someone else must review it.", "not_allowed");
  const result = await decideProposal(context, { proposal, state, note: isBlank(note) ? undefined : note });
  return { proposal, result };
}

function fields(options: FormField["options"], chosen: string | undefined, changes: string): FormField[] {
  const decisions = [...DECISIONS.keys()].map((name) => ({ name, label: labelFor(name) }));
  return [
    { ...saveSelect("Proposal", changes, options, chosen), interactive: true },
    { name: "decision", label: "Decision", type: "select", required: true, options: decisions },
    { name: "note", label: "Note", description: "Kept with your decision.", type: "textarea", required: false },
  ];
}

/** `<name>-review`. */
export const review: Operation = {
  async form(context) {
    const { log, binding, send } = context;
    const { proposals, records } = await pendingProposals(context, context.email);
    const options = proposals.map((save) => ({
      name: save.id,
      label: `${save.outOfDate ? "[out of date] " : ""}${saveText(log, save)}, proposed${byAndWhen(save.origin, binding.timeZone)}`,
    }));
    const chosen = proposals.find(({ id }) => id === textAt(send.request.formParams, SAVE_FIELD));
    if (!chosen)
      return fields(
        options,
        undefined,
        options.length > 0 ? "Choose one to see its changes." : "Nothing is waiting for you.",
      );
    const lines = chosen.edits
      .slice(0, MAX_SHOWN_EDITS)
      .map((edit) => sentence(editText(log, edit, records.get(log.idOf(edit.key)))));
    const more = chosen.size - lines.length;
    if (more > 0)
      lines.push(`And ${counted(more, "more record")}: ${tableName(viewOf(binding.action, "pending"))} has them all.`);
    if (chosen.outOfDate)
      lines.unshift("This is out of date: a cell has changed since it was proposed, so it can only be declined.");
    return fields(options, chosen.id, lines.join("\n"));
  },

  trialForm: () => fields([], undefined, "Choose one to see its changes."),

  async execute(context) {
    const { log, send } = context;
    requireOnly(send, [SAVE_FIELD, "decision", "note"]);
    const id = requiredInput(send, SAVE_FIELD, "Choose a proposal.");
    const [decision = "", note] = ["decision", "note"].map((name) => textAt(send.request.formParams, name));
    const { result, proposal } = await reviewProposal(context, id, decision, note);
    if (!("problems" in result)) return resultOfSave(result);
    throw listRefusal(
      result.problems,
      SAVE_FIELD,
      placeByKey(log, proposal.edits),
      "This proposal cannot be approved as it is. Decline it, and ask for a new one.",
    );
  },
};
