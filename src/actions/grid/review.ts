import type { GridProposal } from "../../common/grid-protocol";
import type { JsonObject } from "../../common/json";
import { Refusal } from "../../common/refusal";
import { MAX_CELLS } from "../../records/edit";
import { choosable } from "../edits/choosable";
import type { Editor } from "../edits/editor";
import { isOwnKey } from "../edits/keys";
import { pendingProposals, reviewProposal } from "../edits/review";
import { withdraw } from "../edits/undo";
import { optionalText, requiredText } from "./request";
import type { GridRoles } from "./roles";
import { requireRole } from "./roles";
import type { Answer } from "./save";
import { answerOf } from "./save";
import { GridTexts, gridOrigin } from "./texts";

async function listProposals(editor: Editor, roles: GridRoles): Promise<GridProposal[]> {
  const { log } = editor;
  const texts = new GridTexts(log);
  const { proposals, records } = await pendingProposals(editor);
  // Where the key itself is tied to the user, only an approver may see another's records.
  const all = roles.review ? [] : proposals.flatMap(({ edits }) => edits);
  const mayChoose = await choosable(
    editor,
    all.map(({ key }) => key),
  );
  const hidden = new Set(all.filter(({ key }, at) => !mayChoose[at] || !isOwnKey(editor, key)));
  return proposals
    .filter(({ edits }) => !edits.some((edit) => hidden.has(edit)))
    .map(({ id, origin, outOfDate, edits }) => ({
      id,
      ...gridOrigin(origin),
      own: editor.isSelf(origin.by),
      outOfDate,
      edits: edits.map(({ key, op, set, values }) => {
        const changed = op === "remove" ? log.watched : set.filter((column) => log.watched.includes(column));
        return {
          key: texts.keyTexts(key),
          set: op === "remove" ? {} : texts.valueTexts(values, changed),
          held: texts.valueTexts(records.get(log.nameOf(key))?.values, changed),
          remove: op === "remove" || undefined,
        };
      }),
    }));
}

export async function reviewCall(editor: Editor, call: JsonObject, roles: GridRoles): Promise<Answer> {
  const id = optionalText(call, "edit");
  if (id === undefined) return { reply: { proposals: await listProposals(editor, roles) }, outcome: "ok" };
  const decision = requiredText(call, "decision");
  requireRole(roles, decision === "withdraw" ? "edit" : "review");
  if (decision !== "withdraw")
    return answerOf((await reviewProposal(editor, id, decision, optionalText(call, "note"))).result);
  const [proposal] = await editor.saves({
    id,
    by: editor.email,
    states: ["proposed", "approved", "declined", "withdrawn"],
    limit: MAX_CELLS,
  });
  if (!proposal) throw new Refusal("not_allowed", "This is not one of your proposals.");
  return answerOf(await withdraw(editor, proposal));
}
