import type { Row } from "../bigquery/rows/row-layout";
import type { Value } from "../bigquery/values/codec";
import type { BoundColumn } from "../columns/binding";
import { clipped, quoted } from "../common/wording";
import { fingerprintOf, shownText } from "./fingerprints";
import type { Origin } from "./model";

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

/** A value inside a sentence. */
export function valueText(column: BoundColumn, value: Value | null | undefined, maxLength = 60): string {
  const text = shownText(column, value);
  return text === null || text === "" ? "empty" : quoted(text, maxLength);
}

/** "CC10, 6010, 2031-03-01". */
export function keyText(columns: BoundColumn[], key: Row): string {
  return columns.map((column, at) => clipped(shownText(column, key[at]) ?? "(none)", 40)).join(", ");
}

/** What a stale cell holds, and who set that. */
export function staleText(column: BoundColumn, held: Value | null, origin: Origin, timeZone: string): string {
  const change = fingerprintOf(column, held) === "" ? "cleared" : `changed to ${valueText(column, held, 200)}`;
  return `In the meantime it was ${change}${byAndWhen(origin, timeZone)}.`;
}
