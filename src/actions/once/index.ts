import type { Row } from "../../bigquery/rows/row-layout";
import type { Binding } from "../../columns/binding";
import type { Check } from "../../columns/check-types";
import { requirePassing } from "../../columns/checks";
import { requireSomeValue, SendValues } from "../../columns/send-values";
import { NO_RESULT } from "../../columns/sources";
import { isBlank } from "../../common/json";
import { hasAccessRules, prefills } from "../../config/declaration";
import { SNAPSHOT_FIELD } from "../../config/edits";
import type { ActionConfig } from "../../config/model";
import type { Send } from "../../looker/send";
import { RowAppend } from "../../records/stores/row-append";
import { lookUp } from "../look-up";
import { resultFromReceipt, type SendResult } from "../send-result";
import { FORM_MS } from "../services";
import type { ActionTable } from "../table";
import { needsResult, type ReadResult, readResult } from "./read-result";

/** A schedule replays its form, so the snapshot in a query's or a dashboard's send is long past. */
function hasSnapshot(action: ActionConfig, { request: { type, formParams, params } }: Send): boolean {
  if (type === "query" || type === "dashboard") return false;
  return (!isBlank(formParams.get(SNAPSHOT_FIELD)) || !isBlank(params.get(SNAPSHOT_FIELD))) && prefills(action);
}

/** Carries out `rows: once`, but for `write: edit`. Only a form that showed its record takes the steps of a save. */
export async function writeOneRow(actionTable: ActionTable, send: Send, check: Check | undefined): Promise<SendResult> {
  const { action, services, schema } = actionTable;
  const { times } = send;
  // Under functions-framework every promise is traced, so a step that has nothing to wait for is not awaited.
  const reading: ReadResult | Promise<ReadResult> = needsResult(action)
    ? readResult(action, send, services)
    : NO_RESULT;
  const result = reading instanceof Promise ? await reading : reading;
  // A download may rightly take longer than a form is given.
  const deadline = (result.downloaded ? services.clock.now() : send.arrivedAt) + FORM_MS;
  const table = actionTable.opened ?? (await actionTable.open(deadline));
  if (action.mode.changesInPlace) await times.during("queries", actionTable.requireOwnKey(deadline));

  const append = new RowAppend(action, table, send, deadline);
  const store = (binding: Binding, values: Row): Promise<void> => {
    const { shape, columns } = binding;
    requireSomeValue(columns, values);
    const attempt = (): Promise<void> => append.attempt(shape.layout, shape.layout.encode(shape.row(values, send, 0)));
    return check ? requirePassing(check, columns, values, send, services.clock).then(attempt) : attempt();
  };
  const askAndStore = async (sendValues: SendValues): Promise<void> => {
    const { binding } = sendValues;
    if (hasAccessRules(action))
      return store(binding, await (await import("../denials")).allowedRow(sendValues, services, deadline));
    await lookUp(sendValues, services, deadline);
    return store(binding, sendValues.row());
  };
  const saveRecord = async (binding: Binding): Promise<void> => {
    const { RequestContext } = await import("../../records/context");
    const { submitForm } = await import("../form/submit");
    await submitForm(new RequestContext(services, binding, table, send, deadline, check), result);
  };
  const write = (binding: Binding): Promise<void> => {
    if (hasSnapshot(action, send)) return times.follow(() => saveRecord(binding));
    const sendValues = new SendValues(binding, send, result);
    const asks = hasAccessRules(action) || binding.looksUp || sendValues.hasCleanedKey;
    return asks ? times.follow(() => askAndStore(sendValues)) : store(binding, sendValues.row());
  };
  try {
    await schema.retrying(table, deadline, times, write);
  } catch (error) {
    throw table.named(error);
  }
  return resultFromReceipt(send.receipt, action);
}
