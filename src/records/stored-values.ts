import type { Field } from "../bigquery/schema";
import { codecFor, machineText } from "../bigquery/values";
import type { Value } from "../bigquery/values/codec";
import { attempt, MACHINE_UTC, ValueError } from "../bigquery/values/codec";
import type { BoundColumn } from "../columns/binding";
import type { Json } from "../common/json";
import { memoize } from "../common/memoize";
import { misconfigured } from "../common/refusal";

export const INSTANT: Field = { name: "_edited_at", type: "TIMESTAMP", mode: "NULLABLE" };

/** Reads a column's values from a query's result, whatever rules it has now. An empty list is how BigQuery gives NULL. */
export function storedReader(field: Field): (input: Json | undefined) => Value | null {
  const readAny = codecFor(field).reader(MACHINE_UTC);
  // Dates and times are slow to read, and many records share theirs.
  const read = field.mode !== "REPEATED" && ["DATE", "TIMESTAMP"].includes(field.type) ? memoize(readAny) : readAny;
  return (input) => {
    if (input === undefined || input === null || (Array.isArray(input) && input.length === 0)) return null;
    const value = attempt(() => read(input));
    if (!(value instanceof ValueError)) return value;
    throw misconfigured(`The column ${field.name} holds a value that the hub cannot read. Correct it in BigQuery.`);
  };
}

export function textOfValue({ rules }: BoundColumn, value: Value | null | undefined): string | null {
  return value === null || value === undefined ? null : machineText(rules.codec, value);
}

export function isSameValue(column: BoundColumn, one: Value | null | undefined, other: Value | null): boolean {
  if (one === other) return true;
  return one !== undefined && one !== null && other !== null && textOfValue(column, one) === textOfValue(column, other);
}
