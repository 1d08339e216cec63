import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { parseFilter } from "../../../src/records/access/filter";
import { releasedFilter } from "../../support/released-filter";

// Looker's own parser says what each filter means. Its types need a browser's, so it is loaded without them.
const { parseFilterExpression, treeToList } = require("@looker/filter-expressions");

const COMPARISONS: Record<string, (value: any, given: any) => boolean> = {
  match: (value, given) => value === given,
  contains: (value, given) => value.includes(given),
  startsWith: (value, given) => value.startsWith(given),
  endsWith: (value, given) => value.endsWith(given),
  other: (value, given) => new RegExp(`^${given.replaceAll("%", ".*")}$`, "s").test(value),
  "=": (value, given) => value === Number(given),
  ">": (value, given) => value > Number(given),
  ">=": (value, given) => value >= Number(given),
  "<": (value, given) => value < Number(given),
  "<=": (value, given) => value <= Number(given),
};

function matches({ type, value: given, bounds, low, high }: any, value: any): boolean {
  if (type === "null") return value === null;
  if (type === "blank") return value === null || value === "";
  if (value === null) return false;
  const passes = (sign: string, one: any) => (COMPARISONS[sign] as any)(value, one);
  if (type !== "between") return given.some((one: any) => passes(type, one));
  return passes(bounds[0] === "[" ? ">=" : ">", low) && passes(bounds[1] === "]" ? "<=" : "<", high);
}

/** Looker joins the plain items with OR, and the negated ones with AND. The hub admits NULL only where it is named. */
function lookerAdmits(type: string, expression: string, values: any[]): any[] {
  const items: any[] = treeToList(parseFilterExpression(type, expression));
  assert.ok(
    items.every((item) => item.type !== "matchesAdvanced"),
    `Looker cannot read ${expression}`,
  );
  const [wanted, unwanted] = [items.filter(({ is }) => is), items.filter(({ is }) => !is)];
  return values.filter(
    (value) =>
      (wanted.length > 0 ? wanted.some((item) => matches(item, value)) : value !== null) &&
      !unwanted.some((item) => matches(item, value)),
  );
}

function hubAdmits(type: "STRING" | "INT64" | "NUMERIC", expression: string, values: any[]): any[] {
  const filter = parseFilter(expression, { field: { name: "x", type, mode: "NULLABLE" } });
  assert.ok(filter, `The hub cannot read ${expression}`);
  return values.filter((value) => filter.admits(value === null ? null : String(value)));
}

const joined = (...parts: fc.Arbitrary<string>[]) => fc.tuple(...parts).map((all) => all.join(""));
const oneOf = (...texts: string[]) => fc.constantFrom(...texts);
const some = (part: fc.Arbitrary<string>, maxLength: number, between = "") =>
  fc.array(part, { minLength: 1, maxLength }).map((all) => all.join(between));

test("a string filter admits what Looker's parser says that it does", () => {
  const text = some(oneOf("a", "b", "^,", "^%", "^_", "^-", "^^", "\\,", "\\\\", '\\"', "\\u0061", "'"), 2);
  const term = fc.oneof(
    oneOf("NULL", "null", "Null", "EMPTY", "empty", "%", "a%b", "%a%b", "a-b", "a b"),
    joined(oneOf("", "%"), text, oneOf("", "%")),
    joined(oneOf('"'), some(oneOf("a", ",", "%", "_", "^a", "^,", '\\"', "NULL"), 2), oneOf('"')),
  );
  const characters = ["", "a", "b", ",", "%", "_", "-", "^", "\\", '"', "\n", "'"];
  const values = [
    null,
    "NULL",
    "Null",
    "a-b",
    "a b",
    "a^a",
    "bab",
    ...characters.flatMap((one) => characters.map((other) => one + other)),
  ];
  const property = fc.property(some(joined(oneOf("", "", "-"), term), 3, ","), (expression) =>
    assert.deepEqual(hubAdmits("STRING", expression, values), lookerAdmits("string", expression, values)),
  );
  fc.assert(property, { seed: 1, numRuns: 600 });
});

test("a number filter admits what Looker's parser says that it does", () => {
  const number = oneOf("-2", "-1.5", "0", ".5", "1", "2.0", "3", "1e1");
  const [above, below] = [joined(oneOf(">", ">=", "> "), number), joined(oneOf("<", "<="), number)];
  const term = fc.oneof(
    number,
    number,
    oneOf("NULL", "null", "Null"),
    above,
    below,
    joined(above, oneOf(" AND ", " and "), below),
    joined(number, oneOf(" to "), number),
    joined(number, oneOf(" to")),
    joined(oneOf("to "), number),
    joined(oneOf("(", "["), number, oneOf(",", ", "), number, oneOf(")", "]")),
    joined(oneOf("(-inf,", "(,", "[,"), number, oneOf(")", "]")),
    joined(oneOf("(", "["), number, oneOf(", inf)", ",)")),
  );
  const negatable = joined(oneOf("", "", "", "NOT ", "not ", "<> ", "!= "), term);
  const expressions = fc.oneof(some(negatable, 4, ","), some(negatable, 4, ", "), some(negatable, 3, " OR "));
  const halves = [null, ...Array.from({ length: 29 }, (_, at) => at / 2 - 3)];
  const property = fc.property(expressions, oneOf("INT64", "NUMERIC"), (expression, type) => {
    const values = halves.filter((value) => type === "NUMERIC" || value === null || Number.isInteger(value));
    // A list that the release read as text is still read so.
    fc.pre(!values.some((value) => value !== null && releasedFilter(expression)?.(String(value))));
    // The parser makes "<1 OR >3" into "not (1, 3)", which admits 1 and 3. Looker's manual says that it does not.
    fc.pre(!/<[^<>]* OR >|>[^<>]* OR </.test(expression));
    assert.deepEqual(hubAdmits(type as "INT64", expression, values), lookerAdmits("number", expression, values));
  });
  fc.assert(property, { seed: 1, numRuns: 600 });
});
