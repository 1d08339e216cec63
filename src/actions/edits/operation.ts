import type { Binding } from "../../columns/binding";
import { InvalidValues } from "../../columns/invalid-values";
import { isBlank, textAt } from "../../common/json";
import type { RefusalCode } from "../../common/refusal";
import { Refusal } from "../../common/refusal";
import type { FormField } from "../../looker/replies";
import type { Send } from "../../looker/send";
import type { RequestContext } from "../../records/context";
import type { SendResult } from "../send-result";

/** What an action with `write: edit` offers beside its own form, as one more action in Looker. */
export interface Operation {
  form(context: RequestContext): Promise<FormField[]>;
  /** The form for no user in particular. It shows nothing from any table's rows. */
  trialForm(binding: Binding): FormField[];
  execute(context: RequestContext): Promise<SendResult>;
}

/** Returns a value of an operation's own form. Throws a Refusal if it is blank. */
export function requiredInput({ request }: Send, name: string, advice: string): string {
  const text = textAt(request.formParams, name);
  if (text !== undefined && !isBlank(text)) return text;
  throw fieldRefusal(name, advice);
}

export function fieldRefusal(name: string, message: string, code: RefusalCode = "invalid_values"): Refusal {
  return new Refusal(code, message, { fieldErrors: new Map([[name, message]]), detail: `refused: ${name}` });
}

/** A value that the form lacks a field for would be dropped in silence. */
export function requireOnly({ request }: Send, names: string[]): void {
  const strays = [...request.formParams].filter(
    ([name, value]) => !["format", ...names].includes(name) && !isBlank(value),
  );
  if (strays.length > 0)
    throw new InvalidValues(
      new Map(),
      strays.map(([name]) => name),
    );
}
