import assert from "node:assert/strict";
import { test } from "node:test";
import { ExpressionError, evaluate, namesIn, parseExpression } from "../../src/tabular/compute";

const LARGEST = `${"9".repeat(29)}.999999999`;
const OPERANDS: Record<string, string | null> = { units: "7", "net price": "-2.5", größe: "3", blank: null, LARGEST };

const RESULTS: [text: string, expected: string | null, decimals?: number][] = [
  ["1 + 2 * 3", "7"],
  ["(1 + 2) * 3", "9"],
  ["10 - 4 - 3", "3"],
  ["100 / 10 / 5", "2"],
  ["- -units + +1", "8"],
  ["units / 2", "3.5"],
  ["units * `net price` + größe", "-14.5"],
  [".5 + 5. + 00100.2500000000000", "105.75"],
  ["0.1 + 0.2", "0.3"],
  ["1 / 3 * 3", "0.999999999"],
  ["2 / -3", "-0.666666667"],
  ["0.000000001 * 0.5", "0.000000001"],
  ["-0.000000001 / 2", "-0.000000001"],
  ["-0.000000001 * 0.4", "0"],
  ["1.005", "1.01", 2],
  ["`net price`", "-3", 0],
  ["-0.4", "0", 0],
  ["1000", "1000", 0],
  ["units / 0", null],
  ["blank * 0", null],
  ["coalesce(blank, 1 / 0, units, 2)", "7"],
  ["LARGEST", LARGEST],
  ["LARGEST + 0.000000001 - 1", null],
  ["LARGEST", null, 2],
  ["9223372036854775807.4", "9223372036854775807", 0],
  ["9223372036854775807.5", null, 0],
  ["-9223372036854775808", "-9223372036854775808", 0],
];

test("an expression is worked out as BigQuery works out NUMERICs", () => {
  for (const [text, expected, decimals] of RESULTS)
    assert.equal(
      evaluate(parseExpression(text), (name) => OPERANDS[name], decimals),
      expected,
      text,
    );
});

test("each name is listed once", () => {
  assert.deepEqual(namesIn(parseExpression("a + COALESCE(`b c`, A, 1) / -d")), ["a", "b c", "d"]);
});

test("anything else is refused, with what to write", () => {
  const mistakes: [string, RegExp][] = [
    ["", /ends too early/],
    ["a +", /Add a column or a number/],
    ["a b", /"b" stands where/],
    ["a % 2", /"%" stands where/],
    ["a > 2", /Use columns, numbers/],
    ["'1'", /"'" stands where/],
    ["`a", /"`" stands where/],
    ["(a", /not closed/],
    ["a)", /"\)" stands where/],
    ["a --1", /comment/],
    ["ROUND(a)", /no function ROUND/],
    ["COALESCE(a)", /two values/],
    ["1e3", /not a number/],
    ["1.2.3", /not a number/],
    [".", /not a number/],
    ["0.0000000001", /9 after/],
    [`1${"0".repeat(29)}`, /29 digits/],
    ["(".repeat(100_000), /Shorten it/],
  ];
  for (const [text, words] of mistakes)
    assert.throws(
      () => parseExpression(text),
      (error) => error instanceof ExpressionError && words.test(error.message),
      text.slice(0, 40),
    );
});
