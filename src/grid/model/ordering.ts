import type { GridColumn } from "../../common/grid-protocol";
import { compare, type Decimal, decimalOf } from "../../tabular/decimal";

/** A blank is null. */
export type SortKey = Decimal | string | null;

export function sortKeyOf({ kind }: GridColumn, text: string | null): SortKey {
  const isNumber = text !== null && (kind === "number" || kind === "percent");
  return (isNumber ? decimalOf(text) : undefined) ?? text;
}

/** Blanks come first, then numbers, and then texts. The collator puts SKU-2 before SKU-10. */
export function compareSortKeys(collator: Intl.Collator, one: SortKey, other: SortKey): number {
  if (one === other) return 0;
  if (one === null || other === null) return one === null ? -1 : 1;
  if (typeof one === "string") return typeof other === "string" ? collator.compare(one, other) : 1;
  return typeof other === "string" ? -1 : compare(one, other);
}
