import type { Check } from "../../columns/checks";
import { requirePassing } from "../../columns/checks";
import { Filling, requireSomeValue } from "../../columns/fill";
import type { Send } from "../../looker/send";
import { lookUp } from "../look-up";
import type { Outcome } from "../outcome";
import { FORM_MS } from "../services";
import type { ActionTable } from "../table";
import { NO_RESULT, needsResult, readResult } from "./read-result";
import { RowAppend } from "./row-append";

/** Carries out `rows: once`. */
export async function writeOneRow(actionTable: ActionTable, send: Send, check: Check | undefined): Promise<Outcome> {
  const { action, services, schema } = actionTable;
  // Under functions-framework every promise is traced, so a step that has nothing to wait for is not awaited.
  const result = needsResult(action) ? await readResult(action, send, services) : NO_RESULT;
  // A download may rightly take longer than a form is given.
  const deadline = (result.downloaded ? services.clock.now() : send.arrivedAt) + FORM_MS;
  const table = actionTable.opened ?? (await actionTable.open(deadline));
  if (action.write !== "append") await actionTable.requireOwnKey(deadline);

  const append = new RowAppend(action, table, deadline);
  try {
    await schema.retrying(table, deadline, async (binding) => {
      const filling = new Filling(binding, send, result);
      if (binding.looksUp || filling.hasCleanedKey) await lookUp(filling, services, deadline);
      const values = filling.row();
      requireSomeValue(binding.columns, values);
      if (check) await requirePassing(check, binding.columns, values, send, services.clock);
      const { layout } = binding.shape;
      const bytes = layout.encode(binding.shape.row(values, send, 0));
      await append.attempt(layout, bytes);
    });
  } catch (error) {
    throw append.explained(error);
  }
  return { rows: 1 };
}
