import { type ExactDecimal, parseDecimal } from "../../bigquery/values/numbers/decimal";

// The syntax of Looker's number filters: terms between commas or ORs, each of which a leading NOT negates.

export interface Bound {
  number: ExactDecimal;
  included: boolean;
}

/** A bound is absent on a side that has none. */
export interface Interval {
  low?: Bound;
  high?: Bound;
}

export interface NumberTerm {
  negated: boolean;
  /** Absent for `NULL`. */
  interval?: Interval;
  /** It is written as one number. */
  isValue: boolean;
}

const NUMBER = String.raw`-?(?:(?:0|[1-9]\d*)(?:\.\d+)?|\.\d+)(?:e[+-]?\d{1,3})?`;

function bound(text: string | undefined, included: boolean): Bound | undefined {
  const number = parseDecimal(text ?? "");
  return number && { number, included };
}

function comparison(sign = "", text = ""): Interval {
  return { [sign.startsWith(">") ? "low" : "high"]: bound(text, sign.endsWith("=")) };
}

type Parts = (string | undefined)[];

/** Each way to write a term, and its interval. In a pattern, # is a number, and a space is optional. */
const FORMS: [pattern: string, interval: (parts: Parts) => Interval | undefined][] = [
  ["null", () => undefined],
  ["(>=?) (#) and (<=?) (#)", ([from, low, to, high]) => ({ ...comparison(from, low), ...comparison(to, high) })],
  ["(<=?) (#) and (>=?) (#)", ([to, high, from, low]) => ({ ...comparison(from, low), ...comparison(to, high) })],
  ["([<>]=?) (#)", ([sign, number]) => comparison(sign, number)],
  ["(#)? to (#)?", ([low, high]) => ({ low: bound(low, true), high: bound(high, true) })],
  [
    String.raw`([([]) (?:(#)|-inf)? , (?:(#)|inf)? ([)\]])`,
    ([open, low, high, close]) => ({ low: bound(low, open === "["), high: bound(high, close === "]") }),
  ],
  ["(#)", ([number]) => ({ low: bound(number, true), high: bound(number, true) })],
];

const READERS = FORMS.map(([pattern, intervalOf]) => {
  const term = `(not |!= |<> )?${pattern} (?:(?:,|or) (?=.)|$)`;
  const regex = new RegExp(term.replaceAll(" ", " ?").replaceAll("#", NUMBER), "y");
  return { regex, intervalOf, isValue: pattern === "(#)" };
});

function termAt(text: string, start: number): { term: NumberTerm; end: number } | undefined {
  for (const { regex, intervalOf, isValue } of READERS) {
    regex.lastIndex = start;
    const [written, not, ...parts] = regex.exec(text) ?? [];
    if (written === undefined) continue;
    const interval = intervalOf(parts);
    if (interval && !interval.low && !interval.high) return undefined;
    return { term: { negated: not !== undefined, interval, isValue }, end: start + written.length };
  }
  return undefined;
}

/** In Looker, a filter's only NOT negates the whole list of numbers in which it stands, as in `NOT 66, 99, 4`. */
function spreadLoneNot(terms: NumberTerm[]): NumberTerm[] {
  const at = terms.findIndex(({ negated }) => negated);
  if (!terms[at]?.isValue || terms.findLastIndex(({ negated }) => negated) !== at) return terms;
  let [first, last] = [at, at];
  while (terms[first - 1]?.isValue) first--;
  while (terms[last + 1]?.isValue) last++;
  return terms.map((term, index) => ({ ...term, negated: index >= first && index <= last }));
}

/** Returns undefined if there is no term, or one that cannot be read. */
export function numberTerms(expression: string): NumberTerm[] | undefined {
  const text = expression.trim().replace(/\s+/g, " ").toLowerCase();
  const terms: NumberTerm[] = [];
  for (let start = 0; start < text.length; ) {
    const found = termAt(text, start);
    if (!found) return undefined;
    terms.push(found.term);
    start = found.end;
  }
  return terms.length > 0 ? spreadLoneNot(terms) : undefined;
}
