import { withSaved } from "../../bigquery/refusals";
import { sameName } from "../../bigquery/schema";
import { tableName } from "../../bigquery/table-ref";
import type { SendValues } from "../../columns/send-values";
import { folded } from "../../common/letter-case";
import { counted, listed } from "../../common/wording";
import { hasAccessRules, holdsEmail } from "../../config/declaration";
import { badResult } from "../../looker/results/failures";
import type { LockRecheck } from "../../records/access/lock-recheck";
import { AccessPolicy } from "../../records/access/policy";
import { allowedRow, partToJudge } from "../denials";
import type { SendResult } from "../send-result";
import type { Services } from "../services";
import type { ReplacingWriter } from "./replacing-writer";

export function emptyRefusal(): Error {
  return badResult("The result is empty, and this action refuses that. Check the query's filters.", "empty result");
}

export function noResultRefusal(): Error {
  return badResult("No result came, not even an empty one. Send a Look or an Explore.", "no result");
}

/** Carries out `when_empty: clear`. The key is among the values that every row of the send would have had. */
export async function clearRows(
  sendValues: SendValues,
  services: Services,
  writer: ReplacingWriter,
  locks: LockRecheck,
  deadline: number,
): Promise<SendResult> {
  const { binding, send } = sendValues;
  const { action, columns, schema } = binding;
  const row = await allowedRow(sendValues, services, deadline);
  if (hasAccessRules(action)) {
    const access = new AccessPolicy(action, columns, send, services, deadline);
    await locks.note(access, [partToJudge(access, columns, row)]);
  }
  const key = action.key.map((name) => {
    const value = row[columns.findIndex(({ field }) => sameName(field.name, name))] ?? null;
    return typeof value === "string" && holdsEmail(action, name) ? folded(value) : value;
  });
  const count = await writer.clear(schema, key).catch((error: unknown) => {
    if (!writer.inDoubt) throw error;
    const table = tableName(action.table);
    // The receipt keeps a repeat of this delivery from clearing the rows of a later send.
    send.receipt.note({ table, rows: 1, landed: 0, inDoubt: true, ofResult: true });
    throw withSaved(error, `The rows may or may not have been cleared. Look in ${table} before you send again.`);
  });
  send.effect = { state: "cleared", count };
  const which = action.key.length > 0 ? `with the same ${listed(action.key)}` : "from the table";
  return { rows: 0, message: `The result is empty. Cleared ${counted(count, "row")} ${which}.` };
}
