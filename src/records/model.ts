import type { Row } from "../bigquery/rows/row-layout";
import type { Input, Value } from "../bigquery/values/codec";
import { attempt, ValueError } from "../bigquery/values/codec";
import type { BoundColumn } from "../columns/binding";
import { listedOptions } from "../columns/options/listed";
import { Candidates, isValue } from "../columns/options/user-options";
import type { ValueOrProblem } from "../columns/sources";
import { cleanedKey, readTyped } from "../columns/sources";
import type { Json } from "../common/json";
import { isBlank, textOf } from "../common/json";
import type { Denial } from "./access/policy";
import type { Origin } from "./stores/log/reads";

/** What an edit gives one column. */
export interface Cell {
  /** The value, or why the column's rules refuse it. NULL clears the cell. */
  reading: ValueOrProblem;
  /** The value whatever the rules say, if there is one. A record may hold one that they no longer allow. */
  value: Value | null | undefined;
  /** What a person wrote, which may be an option's label. */
  typed?: string;
  /** It is a stored record's own key, which stays even if it is no longer an option. */
  kept?: boolean;
}

/** What someone was shown of a record. */
export interface SeenRecord {
  /** Unknown if absent. */
  exists?: boolean;
  /** See `fingerprintOf`. */
  fingerprints: Map<BoundColumn, string>;
}

/** A change to one record. Every way in makes a list of these. */
export interface Edit {
  /** The key's columns, and the columns to set. A key column that the hub fills itself may be left out. */
  cells: Map<BoundColumn, Cell>;
  remove?: boolean;
  /** It brings back a removed record, even one with no values. */
  restores?: boolean;
  /** It is part of a proposal. Approving writes it even if it changes no cell any more, so every rule applies. */
  proposed?: boolean;
  seen?: SeenRecord;
  /** What the record probably holds, so that options can be checked while it is read. */
  likely?: Row;
}

/** Why an edit is refused. */
export interface EditProblem {
  /** The edit's place in its list. */
  edit: number;
  /** Absent if it concerns the whole record. */
  column?: BoundColumn;
  code: "invalid_values" | "stale" | Denial["code"];
  message: string;
  /** For a stale cell: what it holds, as a form shows it, and who set that. */
  theirs?: Origin & { text: string | null };
}

/** The most cells in one save. An edit that sets none counts as one. */
export const MAX_CELLS = 50_000;

export const CLEARED: Cell = { reading: null, value: null };

/** A value that the hub already holds, under the rules of today. */
export function cellOf(column: BoundColumn, value: Value | null): Cell {
  return value === null
    ? CLEARED
    : { reading: attempt(() => column.readOption(column.rules.codec.toJson(value))), value };
}

/** A cell whose reading is known. `input` is what it was read from, in the spelling of the column's source. */
export function cellRead(column: BoundColumn, reading: ValueOrProblem, input: Json | undefined): Cell {
  const typed = input === undefined || input === null ? undefined : textOf(input);
  if (!(reading instanceof ValueError)) return { reading, value: reading, typed };
  const { codec, spelling } = column.rules;
  const value =
    typed === undefined
      ? undefined
      : attempt(() => codec.reader(spelling)(cleanedKey(column, input) ?? (input as Input)));
  return { reading, value: value instanceof ValueError ? undefined : value, typed };
}

/**
 * Makes the function that reads what a person put in a column's cells, outside a form. An option may be given by its
 * label. With `habits`, its value may be written as people write one, and not only as a select sends it.
 */
export function cellReader(column: BoundColumn, { habits }: { habits: boolean }): (text: string) => Cell {
  const { rules, config, isKey } = column;
  const asTyped = rules.reader({ ...rules.spelling, typed: true });
  const [first, second] = habits ? [asTyped, column.readOption] : [column.read, asTyped];
  const listed = listedOptions(column);
  const candidates = listed && new Candidates(column, listed);
  const read = (text: string): Cell => {
    if (!isKey && isBlank(text)) return CLEARED;
    const input = isBlank(text) ? null : text;
    let reading = readTyped(column, input, first);
    // Only where a select would stand is the other spelling meant.
    if (reading instanceof ValueError && !rules.spelling.typed) {
      const other = readTyped(column, input, second);
      if (isValue(other)) reading = other;
    }
    if (reading instanceof ValueError && input !== null) reading = candidates?.pick(undefined, text) ?? reading;
    return cellRead(column, reading, input);
  };
  if (!isKey && !config.options) return read;
  // A paste repeats its keys and options many times.
  const known = new Map<string, Cell>();
  return (text) => {
    if (!known.has(text)) known.set(text, read(text));
    return known.get(text) as Cell;
  };
}
