import assert from "node:assert/strict";
import { test } from "node:test";
import { parseConfig } from "../../src/config";
import { operandsInRecords } from "../../src/config/source-columns";

/** The given columns start on line 10 of the action, and its further keys follow them. */
function action(columns: string[], keys: string[] = [], name = "plan"): string {
  const own = ["sku: form", "units: { type: INT64 }", "weight: { type: FLOAT64 }", ...columns];
  const head = `  - name: ${name}\n    table: sales.plan\n    write: edit\n    key: [sku]\n    columns:\n`;
  return `${head}${own.map((line) => `      ${line}\n`).join("")}${keys.map((line) => `    ${line}\n`).join("")}`;
}

const file = (...actions: string[]) => `actions:\n${actions.join("")}`;
const DOUBLE = "double: { compute: units * 2 }";
const RECORDS = "records: { table: sales.products, show: [price] }";
const CHAIN = Array.from({ length: 9 }, (_, at) => `c${at + 1}: { compute: c${at} + c${at} }`);

const MISTAKES: [text: string, line: number, words: RegExp][] = [
  [action(["a: { compute: units + }"]), 10, /a: The expression ends too early/],
  [action(["a: { compute: COALESCE(units, 0) }"]), 10, /put a value that holds a comma in quotes/],
  [action(["a: { compute: unit }"]), 10, /Did you mean units\?/],
  [action(["a: { compute: weight }"]), 10, /weight is FLOAT64.*type: NUMERIC/],
  [action(["a: { compute: sku }"]), 10, /sku has no type/],
  [action(["a: { compute: a + 1 }"]), 10, /a → a/],
  [action(["a: { compute: b }", "b: { compute: A * a }"]), 10, /a → b → a/],
  [action(["a:", "  compute: units", "  required: true"]), 12, /takes no required/],
  [action(["a: { compute: units, from: now }"]), 10, /takes no from/],
  [action(["a: { compute: units, type: FLOAT64 }"]), 10, /cannot be FLOAT64/],
  [action(["a: { compute: units, type: INT64, percent: true }"]), 10, /percent is for/],
  [action(['a: { compute: units, type: "NUMERIC(5, 1)", percent: true }']), 10, /two decimals or more/],
  [action(["a: { compute: units, min: few }"]), 10, /The min "few" does not fit/],
  [action(["a: { compute: units, max: 5 }"], ["rows: each"]), 10, /rows: each reads no records/],
  [action([DOUBLE]).replace("edit", "upsert"), 10, /compute needs write: edit/],
  [action([DOUBLE]).replace("[sku]", "[sku, double]"), 5, /cannot be in key/],
  [action([DOUBLE], ["cluster_by: double"]), 11, /cannot be in cluster_by/],
  [action(["Units: { compute: 1 }"]), 10, /also the name of the column units/],
  [action(["price: { compute: units }"], [RECORDS]), 10, /a column under show/],
  [action(["_edited_by: { compute: units }"]), 10, /the hub's own/],
  [action(["b: { type: INT64, follows: c }", "b_source: { compute: b }"], [RECORDS]), 11, /the view has for b/],
  [action(["c0: { compute: units }", ...CHAIN]), 18, /c8 has over 500 terms/],
  [action([DOUBLE]) + action(["double: form"], [], "other"), 10, /double that is not computed/],
  [action([DOUBLE]) + action(["double: { compute: units * 3 }"], [], "other"), 19, /computes double otherwise/],
  [action(["a: { compute: cost }"], [RECORDS]) + action(["cost: form"], [], "other"), 10, /has its own cost/],
];

test("a mistake in a computed column is refused once, with its line and its fix", () => {
  for (const [text, line, words] of MISTAKES)
    assert.throws(
      () => parseConfig(file(text), "hub.yaml"),
      ({ message }: Error) => {
        assert.match(message, new RegExp(`^hub.yaml:${line}: [^\n]*$`), text);
        assert.match(message, words);
        return true;
      },
      text,
    );
});

test("computed columns stand apart from stored ones, each after those that it names", () => {
  const columns = [
    "share: { compute: Revenue / target, percent: true }",
    "revenue: { compute: UNITS * price + Price }",
  ];
  const [plan] = parseConfig(file(action(columns, [RECORDS]), action(columns, [RECORDS], "twin")), "hub.yaml").actions;
  assert.ok(plan);
  assert.deepEqual(
    [plan.columns, plan.computed].map((list) => list.map(({ name }) => name)),
    [
      ["sku", "units", "weight"],
      ["revenue", "share"],
    ],
  );
  assert.deepEqual(operandsInRecords(plan), ["price", "target"]);
});
