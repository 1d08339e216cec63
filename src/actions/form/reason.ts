import type { Binding } from "../../columns/binding";
import { isBlank, textAt } from "../../common/json";
import { REASON_FIELD } from "../../config/edits";
import type { FormField } from "../../looker/replies";
import type { RequestContext } from "../../records/context";

// With `approval`, every form that proposes something has an optional field for its author's reason.

export function reasonFields({ takesReason }: Binding): FormField[] {
  const description = "The reviewer sees it.";
  return takesReason ? [{ name: REASON_FIELD, label: "Reason", description, type: "textarea", required: false }] : [];
}

export function withReasonName({ takesReason }: Binding, names: string[]): string[] {
  return takesReason ? [...names, REASON_FIELD] : names;
}

export function reasonIn({ binding, send }: RequestContext): string | undefined {
  const reason = binding.takesReason ? textAt(send.request.formParams, REASON_FIELD) : undefined;
  return isBlank(reason) ? undefined : reason;
}
