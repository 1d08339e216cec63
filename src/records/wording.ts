import type { Row } from "../bigquery/rows/row-layout";
import type { Value } from "../bigquery/values/codec";
import type { BoundColumn } from "../columns/binding";
import { listedOptions } from "../columns/options/listed";
import { clipped, counted, listed, quoted } from "../common/wording";
import { fingerprintOf, shownText } from "./fingerprints";
import type { LoggedEdit } from "./logged-save";
import type { Origin, StoredRecord } from "./model";
import type { RecordColumns } from "./record-columns";

const clocks = new Map<string, Intl.DateTimeFormat>();

export function whenText(micros: number, timeZone: string): string {
  // Sweden writes a time as ISO 8601 does.
  const clock =
    clocks.get(timeZone) ?? new Intl.DateTimeFormat("sv-SE", { timeZone, dateStyle: "short", timeStyle: "short" });
  clocks.set(timeZone, clock);
  return `${clock.format(micros / 1000)} ${clock.resolvedOptions().timeZone}`;
}

/** " by ana@example.com at 2031-03-04 09:05 UTC", as far as that is known. */
export function byAndWhen({ by, at }: Origin, timeZone: string): string {
  return `${by ? ` by ${by}` : ""}${at === undefined ? "" : ` at ${whenText(at, timeZone)}`}`;
}

/** A BOOL goes by the word that its select and the grid show. */
function wordFor(column: BoundColumn, value: Value | null | undefined): string | null {
  const text = shownText(column, value);
  const options = column.field.type === "BOOL" ? listedOptions(column) : undefined;
  return options?.find((option) => option.value === text)?.label ?? text;
}

/** A value inside a sentence. */
export function valueText(column: BoundColumn, value: Value | null | undefined, maxLength = 60): string {
  const text = wordFor(column, value);
  return text === null || text === "" ? "empty" : quoted(text, maxLength);
}

/** "CC10, 6010, 2031-03-01". */
export function keyText(columns: BoundColumn[], key: Row): string {
  return columns.map((column, at) => clipped(shownText(column, key[at]) ?? "(none)", 40)).join(", ");
}

/** What a stale cell holds, and who set that. */
export function staleText(column: BoundColumn, held: Value | null, origin: Origin, timeZone: string): string {
  const change =
    fingerprintOf(column, held) === ""
      ? column.config.follows
        ? "returned to its source"
        : "cleared"
      : `changed to ${valueText(column, held, 200)}`;
  return `In the meantime it was ${change}${byAndWhen(origin, timeZone)}.`;
}

/** Returns a text in quotes, whole. Nothing inside can end them, start a line, or change the direction of writing. */
export function literalText(text: string): string {
  return JSON.stringify(text).replace(
    /[\p{Cf}\p{Zl}\p{Zp}\p{Cc}“”„‟＂″]/gu,
    (sign) => `\\u{${(sign.codePointAt(0) as number).toString(16)}}`,
  );
}

/** Says all that an edit does: `set Amount to "120"`. With the record as it is, `set Amount from "100" to "120"`. */
export function changeText(all: RecordColumns, { op, set, values }: LoggedEdit, record?: StoredRecord): string {
  const whole = (column: BoundColumn, row: Row): string => {
    const text = wordFor(column, all.valueIn(row, column));
    if (text) return literalText(text);
    return column.config.follows && row === values ? "the value of its source" : "empty";
  };
  if (op === "remove") {
    const held = record ? all.watched.filter((column) => all.valueIn(record.values, column) !== null) : [];
    const lost = held.map((column) => `${column.label} ${whole(column, record?.values ?? [])}`);
    return `remove the record${lost.length > 0 ? `, with ${listed(lost, "and", Infinity)}` : ""}`;
  }
  const cells = set
    .filter((column) => all.watched.includes(column))
    .map((one) => `${one.label}${record?.exists ? ` from ${whole(one, record.values)}` : ""} to ${whole(one, values)}`);
  const others = set.filter((column) => all.others.includes(column)).length;
  const own = cells.length > 0 ? `set ${listed(cells, "and", Infinity)}` : "save the record";
  return others > 0 ? `${own}, with ${counted(others, "value")} that other actions had kept` : own;
}
