import { tableName } from "../../bigquery/table-ref";
import { textAt } from "../../common/json";
import type { Refusal } from "../../common/refusal";
import { counted } from "../../common/wording";
import { labelFor } from "../../config/declaration";
import type { FormField } from "../../looker/replies";
import type { RequestContext } from "../../records/context";
import { viewOf } from "../../records/stores/log/views";
import type { StoredRecords } from "../../records/stores/store";
import { byAndWhen, literalText } from "../../records/wording";
import { refusalUnder } from "../allow";
import { editText, SAVE_FIELD, saveSelect, saveText } from "./describe";
import { type Operation, requiredInput, requireOnly } from "./operation";
import { type Proposal, pendingProposals, reviewProposal, withdrawProposal } from "./proposals";
import { listRefusal, placeByKey, resultOfSave } from "./replies";

const MAX_SHOWN_EDITS = 50;
const MAX_SHOWN_LENGTH = 20_000;
const CHOOSE = "Choose one to see its changes.";
const REVIEWING = ["approve", "decline"];

/** Returns why the user may not review, if they may not. */
function reviewerRefusal({ action, send, services }: RequestContext): Refusal | undefined {
  return refusalUnder(action.approval?.allow ?? [], send, services.hub.listAttributes);
}

/** An author can always withdraw. One whom the undo form does not serve does so here. */
function withdrawsHere({ action, send, services }: RequestContext): boolean {
  return !action.also.includes("undo") || refusalUnder(action.allow, send, services.hub.listAttributes) !== undefined;
}

function fields(
  options: FormField["options"],
  chosen: string | undefined,
  changes: string,
  words: string[],
): FormField[] {
  const decisions = words.map((name) => ({ name, label: labelFor(name) }));
  return [
    { ...saveSelect("Proposal", changes, options, chosen), interactive: true },
    { name: "decision", label: "Decision", type: "select", required: true, options: decisions },
    { name: "note", label: "Note", description: "Kept with your decision.", type: "textarea", required: false },
  ];
}

/** Returns a line for each record. Each is whole, and if they are not all there, the first line says where they are. */
function changeLines({ log, action }: RequestContext, proposal: Proposal, records: StoredRecords): string[] {
  const lines: string[] = [];
  let length = 0;
  for (const edit of proposal.edits.slice(0, MAX_SHOWN_EDITS)) {
    const line = `${editText(log, edit, records.get(log.idOf(edit.key)))}.`;
    length += line.length;
    if (length > MAX_SHOWN_LENGTH) break;
    lines.push(line);
  }
  const more = proposal.size - lines.length;
  if (more === 0) return lines;
  const pending = tableName(viewOf(action, "pending"));
  const place = action.also.includes("grid") ? "the grid" : pending;
  return [
    `This is too large to show here in full. Before you approve it, read it in ${place}.`,
    ...lines,
    `And ${counted(more, "more record")}: ${place} has them all.`,
  ];
}

function changesText(context: RequestContext, proposal: Proposal, records: StoredRecords): string {
  const { isSealed, obstacle, outOfDate, reason } = proposal;
  return [
    ...(obstacle ? [`${obstacle} It cannot be approved.`] : []),
    ...(outOfDate
      ? ["This is out of date: a cell has changed since it was proposed, so it can only be declined."]
      : []),
    ...(reason && !isSealed ? [`Its author's reason: ${literalText(reason)}.`] : []),
    ...(isSealed ? [] : changeLines(context, proposal, records)),
  ].join("\n");
}

/** `<name>-review`. */
export const review: Operation = {
  async form(context) {
    const { log, binding, send, email } = context;
    const barred = reviewerRefusal(context);
    const listsOwn = withdrawsHere(context);
    if (barred && !listsOwn) throw barred;
    const { proposals, records } = await pendingProposals(
      context,
      barred ? { by: email, sealed: "own" } : { notBy: listsOwn ? undefined : email, sealed: "reviewer" },
    );
    if (barred && proposals.length === 0) throw barred;

    const isOwn = ({ origin }: Proposal): boolean => context.isSelf(origin.by);
    const options = proposals.map((save) => {
      const tag = isOwn(save)
        ? "[yours] "
        : save.outOfDate
          ? "[out of date] "
          : save.obstacle
            ? "[cannot be approved] "
            : "";
      return {
        name: save.id,
        label: `${tag}${saveText(log, save)}, proposed${byAndWhen(save.origin, binding.timeZone)}`,
      };
    });
    const decisions = [...(barred ? [] : REVIEWING), ...(proposals.some(isOwn) ? ["withdraw"] : [])];
    const chosen = proposals.find(({ id }) => id === textAt(send.request.formParams, SAVE_FIELD));
    if (chosen) {
      const possible = isOwn(chosen) ? ["withdraw"] : chosen.outOfDate || chosen.obstacle ? ["decline"] : REVIEWING;
      return fields(options, chosen.id, changesText(context, chosen, records), possible);
    }
    return fields(options, undefined, options.length > 0 ? CHOOSE : "Nothing is waiting for you.", decisions);
  },

  trialForm: () => fields([], undefined, CHOOSE, REVIEWING),

  async execute(context) {
    const { log, send } = context;
    const [decision = "", note] = ["decision", "note"].map((name) => textAt(send.request.formParams, name));
    const withdraws = decision.trim().toLowerCase() === "withdraw";
    const barred = !withdraws && reviewerRefusal(context);
    if (barred) throw barred;
    requireOnly(send, [SAVE_FIELD, "decision", "note"]);
    const id = requiredInput(send, SAVE_FIELD, "Choose a proposal.");
    const { result, proposal } = await (withdraws
      ? withdrawProposal(context, id, note)
      : reviewProposal(context, id, decision, note));
    if (!("problems" in result)) return resultOfSave(result);
    const advice = "This proposal cannot be approved as it is. Decline it, and ask for a new one.";
    throw listRefusal(result.problems, SAVE_FIELD, placeByKey(log, proposal.edits), advice);
  },
};
