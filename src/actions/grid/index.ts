import type { Check } from "../../columns/check-types";
import type { JsonObject } from "../../common/json";
import type { Send } from "../../looker/send";
import { Editor } from "../edits/editor";
import type { ActionTable } from "../table";
import { listOptions, readTexts } from "./cells";
import { listHistory } from "./history";
import { parseCall } from "./request";
import { reviewCall } from "./review";
import type { GridRoles } from "./roles";
import { listRows } from "./rows";
import type { Answer } from "./save";
import { saveCells } from "./save";

const read =
  <Reply>(answer: (editor: Editor, call: JsonObject, roles: GridRoles) => Promise<Reply>) =>
  async (editor: Editor, call: JsonObject, roles: GridRoles): Promise<Answer> => ({
    reply: await answer(editor, call, roles),
    outcome: "ok",
  });

const CALLS = {
  rows: read(listRows),
  read: read(readTexts),
  options: read(listOptions),
  history: read(listHistory),
  save: saveCells,
  review: reviewCall,
};

/** Answers a grid's call. `send` has the attributes of its ticket. */
export function answerCall(
  { actionTable, check }: { actionTable: ActionTable; check: Check | undefined },
  name: keyof typeof CALLS,
  send: Send,
  roles: GridRoles,
  body: Buffer,
): Promise<Answer> {
  const call = parseCall(body);
  return Editor.using(actionTable, send, check, (editor) => CALLS[name](editor, call, roles));
}
