import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { fieldToRest } from "../../../src/bigquery/schema";
import { parseType } from "../../../src/bigquery/type-names";
import { startHub, succeeded } from "../../support/hub";

/** Each gives what is sent and what the table must then hold, both made here from the same raw parts. */
type Pair = { sent: string; stored: unknown };
const same = (text: string): Pair => ({ sent: text, stored: text });

const digits = (most: number) => fc.stringMatching(new RegExp(`^[0-9]{0,${most - 1}}[1-9]$`));
const decimal = (whole: number, scale: number) =>
  fc
    .tuple(fc.boolean(), fc.bigInt(0n, 10n ** BigInt(whole) - 1n), digits(scale))
    .map(([minus, units, fraction]) => `${minus ? "-" : ""}${units}.${fraction}`);
const int64 = fc
  .bigInt(-(2n ** 63n), 2n ** 63n - 1n)
  .map((n) => ({ sent: String(n), stored: Number.isSafeInteger(Number(n)) ? Number(n) : String(n) }));
const text = fc.string({ unit: "binary", maxLength: 200 }).filter((value) => value.trim() !== "");
const wall = fc
  .tuple(
    fc.date({ min: new Date("0001-01-02Z"), max: new Date("9999-12-30Z"), noInvalidDate: true }),
    fc.integer({ min: 1, max: 999_999 }),
  )
  .map(([date, micros]) => `${date.toISOString().slice(0, 19)}.${String(micros).padStart(6, "0")}`);
const date = wall.map((moment) => moment.slice(0, 10));

const TYPES: Record<string, fc.Arbitrary<Pair>> = {
  INT64: int64,
  FLOAT64: fc
    .double({ noNaN: true, noDefaultInfinity: true })
    .map((n) => ({ sent: Object.is(n, -0) ? "-0" : String(n), stored: n })),
  NUMERIC: decimal(29, 9).map(same),
  "NUMERIC(7, 3)": decimal(4, 3).map(same),
  BIGNUMERIC: decimal(38, 38).map(same),
  BOOL: fc.boolean().map((truth) => ({ sent: String(truth), stored: truth })),
  STRING: text.map(same),
  BYTES: fc.uint8Array({ minLength: 1, maxLength: 300 }).map((bytes) => same(Buffer.from(bytes).toString("base64"))),
  DATE: date.map(same),
  TIME: wall.map((moment) => same(moment.slice(11))),
  DATETIME: wall.map(same),
  TIMESTAMP: wall.map((moment) => same(`${moment}Z`)),
  JSON: fc.json({ maxDepth: 3 }).map(same),
  GEOGRAPHY: fc
    .tuple(decimal(2, 6), decimal(1, 6))
    .map(([longitude, latitude]) => same(`POINT(${longitude} ${latitude})`)),
  INTERVAL: fc
    .tuple(fc.nat(9999), fc.nat(11), fc.integer({ min: -999, max: 999 }), fc.nat(999), fc.nat(59))
    .map(([y, m, d, h, s]) => same(`${y}-${m} ${d} ${h}:${s}:${s}`)),
  "RANGE<DATE>": date.map((start) => ({ sent: `[${start}, 9999-12-31)`, stored: { start, end: "9999-12-31" } })),
  "ARRAY<INT64>": fc
    .array(int64)
    .map((items) => ({ sent: `[${items.map(({ sent }) => sent)}]`, stored: items.map(({ stored }) => stored) })),
  "STRUCT<s STRING, days ARRAY<DATE>>": fc
    .record({ s: text, days: fc.array(date) })
    .map((value) => ({ sent: JSON.stringify(value), stored: { ...value } })),
};
const COLUMNS = Object.keys(TYPES).map((type, index) => fieldToRest({ name: `c${index}`, ...parseType(type) }));
const rows = fc.tuple(...Object.values(TYPES));
const rowOf = (pairs: Pair[], side: keyof Pair) =>
  Object.fromEntries(pairs.map((pair, index) => [`c${index}`, pair[side]]));

test("every type comes back from the local BigQuery as it was typed", async (t) => {
  const hub = await startHub(t, { table: COLUMNS });
  const property = fc.asyncProperty(rows, async (pairs) => {
    succeeded(await hub.submit(rowOf(pairs, "sent")));
    assert.deepEqual((await hub.bigquery.read("sales.entries", 1)).rows, [rowOf(pairs, "stored")]);
  });
  await fc.assert(property, { seed: 2031, numRuns: 120, endOnFailure: true });
});

for (const top of [
  { locale: "de-DE", time_zone: "America/St_Johns" },
  { locale: "nb-NO", time_zone: "Europe/Oslo" },
  {},
]) {
  test(`a prefilled form, sent back untouched, stores the same under ${JSON.stringify(top)}`, async (t) => {
    const table = [{ name: "id", type: "INT64" }, ...COLUMNS];
    const action = { write: "upsert", key: "id", triggers: "cell" };
    const machine = await startHub(t, { table, key: ["id"], action });
    const hub = await startHub(t, { bigquery: machine.bigquery, action, top });
    const property = fc.asyncProperty(rows, async (pairs) => {
      machine.clock.advance(hub.clock.now() - machine.clock.now() + 1000);
      succeeded(await machine.submit({ id: "1", ...rowOf(pairs, "sent") }));
      const form = await hub.form({}, { id: "1" });
      hub.clock.advance(2000);
      succeeded(await hub.submit(Object.fromEntries(form.map((field: any) => [field.name, field.default]))));
      assert.deepEqual(await hub.rows(), [{ id: 1, ...rowOf(pairs, "stored") }]);
    });
    await fc.assert(property, { seed: 2031, numRuns: 25, endOnFailure: true });
  });
}
