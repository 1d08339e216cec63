import type { Parameters } from "../../bigquery/rest/parameters";
import type { Field } from "../../bigquery/schema";
import type { Value } from "../../bigquery/values/codec";
import { type ExactDecimal, parseDecimal, plainText, scaled } from "../../bigquery/values/numbers/decimal";
import { storedAs } from "../../columns/lookup-tables";
import type { Bound, NumberTerm } from "./number-terms";
import type { ValueFilter } from "./value-filter";

// A filter's numbers may be finer or larger than the column's. So each interval is first narrowed to the values that
// the column's type holds, counted in its smallest unit. The hub and SQL then compare the same exact numbers.

/** Both ends are included. */
interface Span {
  low: bigint;
  high: bigint;
}

interface NumberType extends Span {
  scale: number;
}

const NUMBER_TYPES: Partial<Record<Field["type"], NumberType>> = {
  INT64: { scale: 0, low: -(2n ** 63n), high: 2n ** 63n - 1n },
  NUMERIC: { scale: 9, low: 1n - 10n ** 38n, high: 10n ** 38n - 1n },
  BIGNUMERIC: { scale: 38, low: -(2n ** 255n), high: 2n ** 255n - 1n },
};

export function holdsExactNumbers({ type }: Field): boolean {
  return type in NUMBER_TYPES;
}

/** Returns the first count of units that passes a bound, going up from a low one (1n) or down from a high one (-1n). */
function firstPassing({ number, included }: Bound, scale: number, direction: 1n | -1n): bigint {
  const finer = Math.max(scale, -number.exponent);
  const [exact, unit] = [scaled(number, finer), 10n ** BigInt(finer - scale)];
  const nearest = exact / unit;
  const past = (nearest * unit - exact) * direction;
  return past > 0n || (past === 0n && included) ? nearest : nearest + direction;
}

function spansOf(terms: NumberTerm[], type: NumberType): Span[] {
  return terms.flatMap(({ interval }) => {
    if (!interval) return [];
    let { low, high } = type;
    const from = interval.low ? firstPassing(interval.low, type.scale, 1n) : low;
    const to = interval.high ? firstPassing(interval.high, type.scale, -1n) : high;
    if (from > low) low = from;
    if (to < high) high = to;
    return low <= high ? { low, high } : [];
  });
}

/** Admits the numbers that lie in some term, and in no negated one. */
export class NumberFilter implements ValueFilter {
  private readonly type: NumberType;
  private readonly wanted: Span[];
  private readonly unwanted: Span[];
  private readonly admitsNull: boolean;

  /** `field` must hold exact numbers. */
  constructor(
    terms: NumberTerm[],
    private readonly field: Field,
  ) {
    const [wanted, unwanted] = [terms.filter(({ negated }) => !negated), terms.filter(({ negated }) => negated)];
    this.type = NUMBER_TYPES[field.type] as NumberType;
    this.wanted = wanted.length > 0 ? spansOf(wanted, this.type) : [this.type];
    this.unwanted = spansOf(unwanted, this.type);
    this.admitsNull = wanted.some(({ interval }) => !interval) && unwanted.every(({ interval }) => interval);
  }

  admits(text: string | null): boolean {
    if (text === null) return this.admitsNull;
    const units = scaled(parseDecimal(text) as ExactDecimal, this.type.scale);
    const holds = ({ low, high }: Span): boolean => low <= units && units <= high;
    return this.wanted.some(holds) && !this.unwanted.some(holds);
  }

  sql(value: string, parameters: Parameters): string {
    const { type } = this;
    // A parameter has the plain type, whatever digits the column is limited to.
    const field: Field = { name: "", type: this.field.type, mode: "NULLABLE" };
    const numberOf = (units: bigint): Value =>
      storedAs(field, plainText(parseDecimal(`${units}e-${type.scale}`) as ExactDecimal), "UTC") as Value;
    const between = ({ low, high }: Span): string => {
      const sides = [
        ...(low > type.low ? [`${value} >= ${parameters.one(field, numberOf(low))}`] : []),
        ...(high < type.high ? [`${value} <= ${parameters.one(field, numberOf(high))}`] : []),
      ];
      return sides.join(" AND ") || `${value} IS NOT NULL`;
    };
    const within = (spans: Span[]): string => {
      const single = spans.filter(({ low, high }) => low === high).map(({ low }) => numberOf(low));
      const tests = spans.filter(({ low, high }) => low < high).map(between);
      if (single.length > 0) tests.push(`${value} IN UNNEST(${parameters.list(field, single)})`);
      return `(${tests.join(" OR ") || "FALSE"})`;
    };
    const test = `${within(this.wanted)}${this.unwanted.length > 0 ? ` AND NOT ${within(this.unwanted)}` : ""}`;
    return this.admitsNull ? `(${value} IS NULL OR (${test}))` : test;
  }
}
