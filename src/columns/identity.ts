import type { Row } from "../bigquery/rows/row-layout";
import type { Field } from "../bigquery/schema";
import { codecFor, machineText } from "../bigquery/values";
import type { Value } from "../bigquery/values/codec";
import { memoize } from "../common/memoize";

// Two keys name one record if each of their columns has the same value. A column that holds a user's email compares in
// any letter case. Saves, locks, filters, SQL and the grid all take that rule from here.

export interface ComparedColumn {
  field: Field;
  /** The column holds a user's email, which matches in any letter case. */
  anyCase?: boolean;
}

/** The id is equal for the keys of one record, whichever action of its table they came through. */
export type RecordId = string;

export function ignoresCase({ field, anyCase }: ComparedColumn): boolean {
  return anyCase === true && field.type === "STRING";
}

/** Returns the SQL by which a column's values are grouped, sorted and joined. */
export function identitySql(column: ComparedColumn, sql: string): string {
  return ignoresCase(column) ? `LOWER(${sql})` : sql;
}

/** Returns the text by which the hub compares a column's values. It agrees with `identitySql`. */
export function identityText(column: ComparedColumn, text: string): string {
  return ignoresCase(column) ? text.toLowerCase() : text;
}

/** Makes the function that gives a key its id. A key's values are in the order of `key`. */
export function recordIdentifier(key: readonly ComparedColumn[]): (values: Row) => RecordId {
  const parts = key.map((column, at) => {
    const codec = codecFor(column.field);
    const spell = memoize((value: Value | null): string =>
      value === null ? "null" : JSON.stringify(identityText(column, machineText(codec, value))),
    );
    return { name: column.field.name.toLowerCase(), at, spell };
  });
  // Two actions may declare the same key in different orders.
  parts.sort((one, other) => Number(one.name > other.name) - Number(one.name < other.name));
  return (values) => parts.map(({ at, spell }) => spell(values[at] ?? null)).join();
}
