import assert from "node:assert/strict";
import { test } from "node:test";
import { startHub, succeeded } from "../../support/hub";
import { type Case, holds } from "../../support/typed-values";

const DECIMALS_38 = "12345678901234567890123456789012345678";
// biome-ignore format: a table reads better on few lines
const BY_TYPE: Record<string, Case[]> = {
  INT64: [
    ["0", 0], ["-0", 0], ["007", 7], ["9007199254740993", "9007199254740993"], ["-9223372036854775808", "-9223372036854775808"],
    ["1,234", 1234], ["1 234 567", 1234567], ["1e3", 1000], ["12.00", 12], ["(45)", -45], ["−3", -3], ["１２", 12], ["", /blank/], ["  ", /blank/],
    ["9223372036854775808", /out of range/], ["1.5", /whole number/], ["12.000", /two ways/], ["lots", /Enter a number/], ["0x10", /number/],
    ["100\t200", /one cell/], ["1\n234", /one cell/], ["5\r\n", 5], ["1e999999999", /range/],
  ],
  NUMERIC: [
    ["12.4", "12.4"], ["0", "0"], [" 1,234.50 ", "1234.5"], ["1.234,50", "1234.5"], ["12,5", "12.5"], ["1.234", "1.234"], ["$1,200.00", "1200"],
    ["1\u00a0234,5 kr", "1234.5"], ["1'234.5", "1234.5"], ["1,23,456.7", "123456.7"], ["-€5", "-5"], [".5", "0.5"], ["1e-9", "0.000000001"],
    [`${"9".repeat(29)}.999999999`, `${"9".repeat(29)}.999999999`],
    ["1,234", /two ways.*1234.*1\.234/], ["0.0000000001", /at most 9 decimals/], ["1e29", /out of range/], ["12%", /percent/], ["12.5K", /in full/], ["1,2,3", /number/], ["NaN", /number/],
  ],
  "NUMERIC(5, 2)": [["999.99", "999.99"], ["1.500", "1.5"], ["1000", /out of range/], ["1.005", /at most 2 decimals/]],
  BIGNUMERIC: [[`0.${DECIMALS_38}`, `0.${DECIMALS_38}`], [`-${DECIMALS_38}.${DECIMALS_38}`, `-${DECIMALS_38}.${DECIMALS_38}`], ["6e38", /out of range/]],
  FLOAT64: [["0", 0], ["0.1", 0.1], ["1,5", 1.5], ["9007199254740993", 9007199254740992], ["-inf", "-Infinity"], ["1e400", /out of range/], ["1,234", /two ways/]],
  BOOL: [["false", false], ["0", false], ["No", false], [" YES ", true], ["True", true], ["1", true], ["maybe", /yes or no/], ["2", /yes or no/]],
  STRING: [[" padded ", " padded "], ["0", "0"], ["null", "null"], ["a\r\nb\0c 🫐", "a\r\nb\0c 🫐"], ["'; DROP TABLE t; --", "'; DROP TABLE t; --"], ["\ud83d", /half of a character/]],
  "STRING(3)": [["🫐🫐🫐", "🫐🫐🫐"], ["four", /4 characters.*3/]],
  "BYTES(3)": [["AP8Q", "AP8Q"], ["_w", "/w=="], ["not base64!", /base64/], ["AAAAAA==", /4 bytes/]],
  DATE: [
    ...["2031-03-04", "2031/3/4", "4 March 2031", "March 4th, 2031", "04-Mar-2031", "20310304", "2031年3月4日", "2031-03-04 00:00:00"].map((text): Case => [text, "2031-03-04"]),
    ["25/03/2031", "2031-03-25"], ["3/25/2031", "2031-03-25"], ["2031-03", "2031-03-01"], ["2031-Q2", "2031-04-01"], ["0001-01-01", "0001-01-01"], ["2032-02-29", "2032-02-29"],
    ["2023-02-30", /February|28|no such|not/i], ["2100-02-29", /./], ["03/04/2031", /2031-04-03 or 2031-03-04/], ["4/3/31", /four digits/], ["45000", /YYYY-MM-DD/], ["2031-03-04 10:00", /Leave the time out/],
  ],
  TIME: [["9:05", "09:05:00"], ["12:00 am", "00:00:00"], ["2:30 PM", "14:30:00"], ["23:59:59.999999", "23:59:59.999999"], ["24:00", /./], ["0.5", /HH:MM/], ["1:00:00.0000001", /6 decimals/]],
  DATETIME: [["2031-03-04 09:05", "2031-03-04T09:05:00"], ["25/03/2031 2:30 pm", "2031-03-25T14:30:00"], ["2031-03-04T09:05:00Z", /Leave the zone out/]],
  TIMESTAMP: [
    ["2022-02-06 07:24:47.84", "2022-02-06T07:24:47.840000Z"], ["2031-03-04T09:05:00+05:30", "2031-03-04T03:35:00Z"], ["2031-03-04 09:05:00 UTC", "2031-03-04T09:05:00Z"],
    ["1969-12-31 23:59:59.999999", "1969-12-31T23:59:59.999999Z"], ["9999-12-31 23:59:59.999999", "9999-12-31T23:59:59.999999Z"], ["2031-07-01 12:00 Asia/Tokyo", "2031-07-01T03:00:00Z"],
    ["2031-03-04 09:05 CST", /no one zone/], ["0001-01-01 00:00+01:00", /from 1 to 9999/],
  ],
  "TIMESTAMP(12)": [["2031-03-04 09:05:00.123456789012", "2031-03-04T09:05:00.123456789012Z"]],
  JSON: [['{"id": 9007199254740993}', '{"id": 9007199254740993}'], ["false", "false"], ["{id: 1}", /not valid JSON/], ['{"a":1,"a":2}', /twice/]],
  GEOGRAPHY: [["POINT(10.75 59.91)", "POINT(10.75 59.91)"], ['{"type":"Point","coordinates":[1,2]}', '{"type":"Point","coordinates":[1,2]}'], ["59.91, 10.75", /which is the latitude/], ["Oslo", /WKT/]],
  INTERVAL: [["3 days 4 hours", "0-0 3 4:0:0"], ["P1Y2M", "1-2 0 0:0:0"], ["-1:30:00", "0-0 0 -1:30:0"], ["5m", /months or minutes/]],
  "RANGE<DATE>": [["[2031-01-01, 2031-04-01)", { start: "2031-01-01", end: "2031-04-01" }], ["[UNBOUNDED, 2031-04-01)", { start: null, end: "2031-04-01" }], ["[2031-04-01, 2031-01-01)", /before the end/]],
  "ARRAY<INT64>": [["[0, -1, 9007199254740993]", [0, -1, "9007199254740993"]], ["[]", []], ["[1, null]", /Item 2 is null/], ["1, 2", /JSON list/]],
  "STRUCT<sku STRING, parts ARRAY<STRUCT<n NUMERIC, ok BOOL>>>": [
    ['{"SKU": "", "parts": [{"n": 0.1, "ok": false}, {}]}', { sku: "", parts: [{ n: "0.1", ok: false }, { n: null, ok: null }] }],
    ['{"colour": 1}', /no field "colour"/], ['{"parts": [{"n": "x"}]}', /In parts: In item 1: In n:/],
  ],
};
for (const [type, cases] of Object.entries(BY_TYPE))
  test(`${type} is stored exactly, or refused`, (t) => holds(t, type, cases));

test("a locale settles what is ambiguous, and nothing else", async (t) => {
  await holds(
    t,
    "NUMERIC",
    [
      ["1,234", "1.234"],
      ["1.234", "1234"],
      ["12.5", "12.5"],
    ],
    { locale: "de-DE" },
  );
  await holds(
    t,
    "NUMERIC",
    [
      ["1,234", "1234"],
      ["1.234", "1.234"],
    ],
    { locale: "en-US" },
  );
  await holds(
    t,
    "DATE",
    [
      ["03/04/2031", "2031-04-03"],
      ["4. mai 2031", "2031-05-04"],
    ],
    { locale: "nb-NO" },
  );
  await holds(t, "DATE", [["03/04/2031", "2031-03-04"]], { locale: "en-US" });
});

test("a typed time in a daylight-saving gap or overlap needs an offset", (t) =>
  // Oslo's clocks change at 01:00 UTC on 30 March and 26 October 2031.
  holds(
    t,
    "TIMESTAMP",
    [
      ["2031-03-30 01:59:59", "2031-03-30T00:59:59Z"],
      ["2031-03-30 02:00:00", /skip/],
      ["2031-03-30 03:00:00", "2031-03-30T01:00:00Z"],
      ["2031-10-26 01:59:59", "2031-10-25T23:59:59Z"],
      ["2031-10-26 02:30", /twice.*\+02:00.*\+01:00/],
      ["2031-10-26 02:30+01:00", "2031-10-26T01:30:00Z"],
      ["2031-10-26 03:00:00", "2031-10-26T02:00:00Z"],
    ],
    { time_zone: "Europe/Oslo" },
  ));

test("2023-01-01 goes on the wire as day 19358", async (t) => {
  const hub = await startHub(t, { table: "v:DATE" });
  const days: number[] = [];
  hub.faults.refuseRow = (values) => void days.push((values.get("v") as any).days);
  succeeded(await hub.submit({ v: "2023-01-01" }));
  assert.deepEqual(days, [19358]);
});

test("a blank takes the column's default, but 0 and false do not", async (t) => {
  const table = [
    { name: "n", type: "INT64", mode: "REQUIRED", defaultValueExpression: "7" },
    { name: "b", type: "BOOL", defaultValueExpression: "TRUE" },
  ];
  const hub = await startHub(t, { table });
  succeeded(await hub.submit({ n: "", b: "" }));
  succeeded(await hub.submit({ n: "0", b: "false" }));
  assert.deepEqual(await hub.rows(), [
    { n: 7, b: true },
    { n: 0, b: false },
  ]);
});

test("flexible column names are ordinary", async (t) => {
  const names = [
    "unit price",
    "größe",
    "价格",
    "2031",
    "a-b",
    "constructor",
    "__proto__",
    "toString",
    "flexible_0",
    "Flexible_1",
    "select",
  ];
  const hub = await startHub(t, { table: names.map((name) => ({ name, type: "STRING" })) });
  const row = Object.fromEntries(names.map((name) => [name, `in ${name}`]));
  succeeded(await hub.submit(row));
  succeeded(await hub.submit({ select: "alone" }));
  assert.deepEqual(await hub.rows(), [
    row,
    Object.fromEntries(names.map((name) => [name, name === "select" ? "alone" : null])),
  ]);
});
