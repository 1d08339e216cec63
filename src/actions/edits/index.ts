import type { Binding } from "../../columns/binding";
import type { Check } from "../../columns/check-types";
import { NO_RESULT } from "../../columns/sources";
import type { OperationName } from "../../config/edits";
import type { FormField } from "../../looker/replies";
import type { Send } from "../../looker/send";
import { submitForm } from "../form/submit";
import { needsResult, type ReadResult, readResult } from "../once/read-result";
import { withContext } from "../request-context";
import type { SendResult } from "../send-result";
import { FORM_MS } from "../services";
import type { ActionTable } from "../table";
import type { Operation } from "./operation";
import { resultOfSave } from "./replies";

// The requests of an action with `write: edit` and `rows: once`.

const OPERATIONS: Partial<Record<OperationName, () => Promise<Operation>>> = {
  paste: async () => (await import("./paste")).paste,
  remove: async () => (await import("./remove")).remove,
  undo: async () => (await import("./undo")).undo,
  review: async () => (await import("./review")).review,
};

function loadOperation(name: OperationName): Promise<Operation> {
  return (OPERATIONS[name] as () => Promise<Operation>)();
}

export async function operationForm(actionTable: ActionTable, name: OperationName, send: Send): Promise<FormField[]> {
  const operation = await loadOperation(name);
  return withContext({ actionTable }, send, (context) => operation.form(context));
}

export async function operationTrialForm(binding: Binding, name: OperationName): Promise<FormField[]> {
  return (await loadOperation(name)).trialForm(binding);
}

export async function executeEdit(
  actionTable: ActionTable,
  name: OperationName | undefined,
  send: Send,
  check: Check | undefined,
): Promise<SendResult> {
  const { action, services } = actionTable;
  if (name) {
    const operation = await loadOperation(name);
    return withContext({ actionTable, check }, send, (context) => operation.execute(context));
  }
  const result: ReadResult = needsResult(action) ? await readResult(action, send, services) : NO_RESULT;
  // A download may rightly take longer than a form is given.
  const deadline = (result.downloaded ? services.clock.now() : send.arrivedAt) + FORM_MS;
  return resultOfSave(
    await withContext({ actionTable, check }, send, (context) => submitForm(context, result), deadline),
  );
}
