import type { Binding } from "../../columns/binding";
import type { Check } from "../../columns/check-types";
import type { WayIn } from "../../config/edits";
import type { FormField } from "../../looker/replies";
import type { Send } from "../../looker/send";
import { NO_RESULT, needsResult, readResult } from "../once/read-result";
import type { Outcome } from "../outcome";
import { FORM_MS } from "../services";
import type { ActionTable } from "../table";
import { saveDialog } from "./dialog";
import { Editor } from "./editor";
import type { Way } from "./way";

// The requests of an action with `write: edit` and `rows: once`.

const WAYS: Partial<Record<WayIn, () => Promise<Way>>> = {
  paste: async () => (await import("./paste")).paste,
  remove: async () => (await import("./remove")).remove,
  undo: async () => (await import("./undo")).undo,
  review: async () => (await import("./review")).review,
};

function wayOf(name: WayIn): Promise<Way> {
  return (WAYS[name] as () => Promise<Way>)();
}

export async function wayForm(actionTable: ActionTable, name: WayIn, send: Send): Promise<FormField[]> {
  const way = await wayOf(name);
  return Editor.using(actionTable, send, undefined, (editor) => way.form(editor));
}

export async function wayTrialForm(binding: Binding, name: WayIn): Promise<FormField[]> {
  return (await wayOf(name)).trialForm(binding);
}

export async function executeEdit(
  actionTable: ActionTable,
  name: WayIn | undefined,
  send: Send,
  check: Check | undefined,
): Promise<Outcome> {
  const { action, services } = actionTable;
  if (name) {
    const way = await wayOf(name);
    return Editor.using(actionTable, send, check, (editor) => way.execute(editor));
  }
  const result = needsResult(action) ? await readResult(action, send, services) : NO_RESULT;
  // A download may rightly take longer than a form is given.
  const deadline = (result.downloaded ? services.clock.now() : send.arrivedAt) + FORM_MS;
  return Editor.using(actionTable, send, check, (editor) => saveDialog(editor, result), deadline);
}
