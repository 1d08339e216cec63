import type { Check } from "../columns/check-types";
import type { Send } from "../looker/send";
import { RequestContext } from "../records/context";
import { FORM_MS } from "./services";
import type { ActionTable } from "./table";

/** Runs a request of `write: edit` on the table's schema, and again if a change to the table may explain its failure. */
export async function withContext<T>(
  { actionTable, check }: { actionTable: ActionTable; check?: Check },
  send: Send,
  work: (context: RequestContext) => Promise<T>,
  deadline = send.arrivedAt + FORM_MS,
): Promise<T> {
  const { services, schema } = actionTable;
  const table = await actionTable.open(deadline);
  const keyCheck = actionTable.logKey.require(deadline);
  const confirmKey = (): Promise<void> => actionTable.logKey.confirm(deadline);
  return schema.retrying(table, deadline, send.times, async (binding) => {
    // Every edit has an author, so a user with no email is refused before anything is read.
    send.userAttribute("email");
    if (keyCheck) await send.times.during("queries", keyCheck);
    return work(new RequestContext(services, binding, table, send, deadline, check, confirmKey));
  });
}
