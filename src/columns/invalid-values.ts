import type { RefusalCode } from "../common/refusal";
import { Refusal } from "../common/refusal";
import { clipped, listed, quoted } from "../common/wording";
import type { BoundColumn } from "./binding";

const MAX_NAMED = 20;

/** Values that cannot be stored. */
export class InvalidValues extends Refusal {
  /** `strays` are form values with no field. `others` are whole sentences. */
  constructor(
    problems: Map<BoundColumn, string>,
    readonly strays: string[] = [],
    others: string[] = [],
    code: RefusalCode = "invalid_values",
    advice?: string,
  ) {
    const fieldErrors = new Map<string, string>();
    const sentences = [...others];
    for (const [{ config, formName, label }, problem] of problems) {
      if (config.source.kind === "form") fieldErrors.set(formName, problem);
      sentences.push(`${label}: ${problem}`);
    }
    for (const name of strays.slice(0, MAX_NAMED))
      fieldErrors.set(clipped(name, 300), "This action has no such field.");
    if (strays.length > 0) {
      const names = listed(strays.slice(0, MAX_NAMED).map((name) => quoted(name)));
      sentences.push(`The form has no field ${names}. Open the form again; for a schedule, edit it and save.`);
    }
    if (advice) sentences.push(advice);
    const columns = [...problems.keys()].map(({ field }) => field.name);
    const detail = [...columns, ...(strays.length > 0 ? ["a field that the form lacks"] : [])].join(", ");
    super(code, sentences.join(" "), { fieldErrors, detail: `refused: ${detail || "the row"}` });
  }
}
