import type { Row } from "../bigquery/rows/row-layout";
import { sameName } from "../bigquery/schema";
import type { Value } from "../bigquery/values/codec";
import type { Binding, BoundColumn } from "../columns/binding";
import { recordIdentifier } from "../columns/identity";

/** No one can see these at either end of a text, so they do not make it another value. */
export const UNSEEN_AT_ENDS = " \u00a0";

function asCompared(value: Value | null, { field }: BoundColumn): Value | null {
  if (field.type !== "STRING" || typeof value !== "string") return value;
  let [start, end] = [0, value.length];
  while (start < end && UNSEEN_AT_ENDS.includes(value.charAt(start))) start++;
  while (start < end && UNSEEN_AT_ENDS.includes(value.charAt(end - 1))) end--;
  return value.slice(start, end);
}

/** What a record holds in the columns of one rule, as it is compared. None of the values is NULL. */
export interface UniqueValue {
  rule: UniqueRule;
  values: Row;
  /** It is equal for equal values, whichever action of the table has the rule, and is never a record's id. */
  id: string;
}

/** One item of `unique`. */
export class UniqueRule {
  private readonly name: string;
  private readonly idOf: (values: Row) => string;

  private constructor(readonly columns: BoundColumn[]) {
    this.name = `unique ${JSON.stringify(columns.map(({ field }) => field.name.toLowerCase()).sort())}`;
    this.idOf = recordIdentifier(columns);
  }

  static allOf({ action, columns }: Binding): UniqueRule[] {
    const named = (name: string): BoundColumn[] => columns.filter(({ field }) => sameName(field.name, name));
    return action.unique.map((names) => new UniqueRule(names.flatMap(named)));
  }

  /** Returns undefined if a column is NULL or not known, since that collides with nothing. */
  valueFrom(valueIn: (column: BoundColumn) => Value | null | undefined): UniqueValue | undefined {
    const values = this.columns.map((column) => asCompared(valueIn(column) ?? null, column));
    return values.includes(null) ? undefined : { rule: this, values, id: `${this.name} ${this.idOf(values)}` };
  }
}
