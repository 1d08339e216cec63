import type { GridProposal } from "../../common/grid-protocol";
import type { JsonObject } from "../../common/json";
import { Refusal } from "../../common/refusal";
import type { RequestContext } from "../../records/context";
import { MAX_CELLS } from "../../records/model";
import { areOwnKeys } from "../../records/own-keys";
import { decideProposal } from "../../records/save/decide";
import { pendingProposals, reviewProposal } from "../edits/review";
import { optionalText, requiredText } from "./request";
import type { GridRoles } from "./roles";
import { requireRole } from "./roles";
import type { CallResult } from "./save";
import { callResultOf } from "./save";
import { GridTexts, gridOrigin } from "./texts";

async function listProposals(context: RequestContext, roles: GridRoles): Promise<GridProposal[]> {
  const { log } = context;
  const texts = new GridTexts(log);
  const { proposals, records } = await pendingProposals(context);
  // Where the key itself is tied to the user, only an approver may see another's records.
  const all = roles.review ? [] : proposals.flatMap(({ edits }) => edits);
  const isOwn = await areOwnKeys(
    context,
    all.map(({ key }) => key),
  );
  const hidden = new Set(all.filter((_, at) => !isOwn[at]));
  return proposals
    .filter(({ edits }) => !edits.some((edit) => hidden.has(edit)))
    .map(({ id, origin, outOfDate, edits }) => ({
      id,
      ...gridOrigin(origin),
      own: context.isSelf(origin.by),
      outOfDate,
      edits: edits.map(({ key, op, set, values }) => {
        const changed = op === "remove" ? log.watched : set.filter((column) => log.watched.includes(column));
        return {
          key: texts.keyTexts(key),
          set: op === "remove" ? {} : texts.valueTexts(values, changed),
          held: texts.valueTexts(records.get(log.idOf(key))?.values, changed),
          remove: op === "remove" || undefined,
        };
      }),
    }));
}

export async function reviewCall(context: RequestContext, call: JsonObject, roles: GridRoles): Promise<CallResult> {
  const id = optionalText(call, "edit");
  if (id === undefined) return { reply: { proposals: await listProposals(context, roles) }, outcome: "ok" };
  const decision = requiredText(call, "decision");
  requireRole(roles, decision === "withdraw" ? "edit" : "review");
  if (decision !== "withdraw")
    return callResultOf((await reviewProposal(context, id, decision, optionalText(call, "note"))).result);
  const [proposal] = await context.readSaves({
    id,
    by: context.email,
    states: ["proposed", "approved", "declined", "withdrawn"],
    limit: MAX_CELLS,
  });
  if (!proposal) throw new Refusal("not_allowed", "This is not one of your proposals.");
  return callResultOf(await decideProposal(context, { proposal, state: "withdrawn" }));
}
