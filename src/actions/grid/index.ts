import type { Check } from "../../columns/check-types";
import type { JsonObject } from "../../common/json";
import type { Send } from "../../looker/send";
import type { RequestContext } from "../../records/context";
import { withContext } from "../request-context";
import type { ActionTable } from "../table";
import { listOptions, readTexts } from "./cells";
import { listHistory } from "./history";
import { parseCall } from "./request";
import { reviewCall } from "./review";
import type { GridRoles } from "./roles";
import { listRows } from "./rows";
import type { CallResult } from "./save";
import { saveCells } from "./save";

const read =
  <Reply>(answer: (context: RequestContext, call: JsonObject, roles: GridRoles) => Promise<Reply>) =>
  async (context: RequestContext, call: JsonObject, roles: GridRoles): Promise<CallResult> => ({
    reply: await answer(context, call, roles),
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
): Promise<CallResult> {
  const call = parseCall(body);
  return withContext({ actionTable, check }, send, (context) => CALLS[name](context, call, roles));
}
