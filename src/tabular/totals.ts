import { visiblePart } from "../common/clean-text";

const ONLY_TOTAL = /^((grand|sub)[\s-]*)?totals?[\s:]*$/i;
const MENTIONS_TOTAL = /\b((sub)?totals?|sum)\b/i;

/** Whether a text is just `Total`, `Grand total` or the like. `Total Wipes` may well be a customer. */
export function isTotalLabel(text: string): boolean {
  return ONLY_TOTAL.test(visiblePart(text));
}

/** This is too loose to refuse a key by, but it explains one that is refused anyway. */
export function mentionsTotal(text: string): boolean {
  return MENTIONS_TOTAL.test(text);
}

export function totalAdvice(what: "row" | "column"): string {
  return `Totals are not saved. Leave this ${what} out.`;
}
