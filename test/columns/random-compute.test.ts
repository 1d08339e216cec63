import assert from "node:assert/strict";
import { test } from "node:test";
import { Formulas } from "../../src/grid/model/formulas";
import { type Decimal, decimalOf, partsOf } from "../../src/tabular/decimal";
import { seededRandom } from "../support/clock";
import { openGrid } from "../support/grid";
import { startApplied, startBigQuery } from "../support/hub";
import { ANA } from "../support/records";
import { judge, queryTexts } from "../support/zetasql";

const [COLUMNS, ROWS] = [16, 24];
const TYPES = ["NUMERIC", "INT64", "NUMERIC(18, 2)", "NUMERIC(10)", "NUMERIC(20, 6)"];
const EDGES = [
  "0",
  "1",
  "3",
  "0.5",
  "2.5",
  "0.005",
  "0.000000001",
  "9223372036854775807",
  `${"9".repeat(29)}.999999999`,
];

/** Makes numbers that meet halves, zeros and overflows often, and expressions of them. */
function maker(seed: number) {
  const random = seededRandom(seed);
  const below = (limit: number) => Math.floor(random() * limit);
  const pick = <T>(items: T[]) => items[below(items.length)] as T;
  const digits = (count: number) => Array.from({ length: count }, () => below(10)).join("");
  const whole = () => String(BigInt(digits(pick([1, 1, 2, 4, 15]))));
  const unsigned = () => (below(4) === 0 ? pick(EDGES) : `${whole()}.${digits(pick([0, 1, 2, 8]))}5`);
  const cell = (text: string) => (below(12) === 0 ? null : `${below(3) === 0 && text !== "0" ? "-" : ""}${text}`);
  const expression = (names: string[], depth: number): string => {
    if (depth === 0 || below(8) === 0) return below(4) === 0 ? unsigned() : pick(names);
    const [left, right] = [expression(names, depth - 1), expression(names, depth - 1)];
    const plain = `${left} ${pick(["+", "-", "*", "/"])} ${right}`;
    return pick([plain, plain, `(${plain})`, `-(${plain})`, `COALESCE(${left}, ${right})`]);
  };
  return { pick, whole, unsigned, cell, expression, float: () => `${whole()}.${digits(pick([1, 10, 14]))}` };
}

for (const seed of [1, 2, 3]) {
  test(`the view, the hub and the grid compute the same digits (seed ${seed})`, async (t) => {
    const make = maker(seed);
    const operands = ["units", "amount", "stock", "price", "score"];
    const computed: Record<string, { compute: string; type: string }> = {};
    for (let at = 0; at < COLUMNS; at++) {
      const compute = make.expression([...operands, ...Object.keys(computed).slice(0, 3)], at < 3 ? 2 : 3);
      computed[`c${at}`] = { compute, type: make.pick(TYPES) };
    }
    const names = Object.keys(computed);
    const skus = Array.from({ length: ROWS }, (_, at) => `s${String(at).padStart(2, "0")}`);
    const source = skus.map((sku) => [
      sku,
      ...[make.whole(), make.unsigned(), make.float(), make.float()].map(make.cell),
    ]);
    const bigquery = await startBigQuery(t);
    const header = "sku,stock:INT64,price:NUMERIC,score:FLOAT64,predicted:FLOAT64";
    await bigquery.loadCsv("sales.products", [header, ...source].join("\n"));
    const columns = { sku: "form", units: { type: "INT64", follows: "predicted" }, amount: { type: "NUMERIC" } };
    const plan = { name: "plan", table: "sales.plan", write: "edit", key: ["sku"], also: ["grid"] };
    const actions = [{ ...plan, records: { table: "sales.products" }, columns: { ...columns, ...computed } }];
    const hub = await startApplied(t, { locale: "en-US", actions }, { bigquery });
    const grid = await openGrid(hub, ANA);
    const edits = skus.slice(4).map((sku) => ({
      key: { sku },
      set: { units: make.pick([null, make.cell(make.whole())]), amount: make.cell(make.unsigned()) },
    }));
    assert.equal((await grid.save(...edits)).problems, undefined);

    const view = "`sales.plan_effective`";
    const texts = names.map((name) => `CAST(${name} AS STRING) AS text_${name}`);
    const expected = await queryTexts(bigquery, `SELECT ${texts} FROM ${view} ORDER BY sku`);
    assert.ok(expected.flat().filter(Boolean).length > (COLUMNS * ROWS) / 3);
    await judge(bigquery, `SELECT sku, ${names} FROM ${view}`);

    const page = await grid.call("rows");
    const fromHub = page.rows.map(({ values }: any) => names.map((name) => values[name]));
    assert.deepEqual(fromHub, expected, JSON.stringify(computed));

    // A browser has only the reply to go by.
    const formulas = new Formulas(page.columns);
    const inBrowser = page.rows.map((row: any) => {
      const amountOf = (column: any): Decimal | undefined => {
        if (formulas.has(column)) return formulas.workOut(column, amountOf);
        const name = formulas.sourceName(column);
        const text = name === undefined ? row.values[column.name] : row.operands?.[name];
        return text ? decimalOf(text) : undefined;
      };
      return names.map((name) => {
        const amount = amountOf(page.columns.find((column: any) => column.name === name));
        if (!amount) return null;
        const { sign, whole, fraction } = partsOf(amount);
        return `${sign}${whole}.${fraction}`.replace(/\.?0*$/, "");
      });
    });
    assert.deepEqual(inBrowser, expected);
  });
}
