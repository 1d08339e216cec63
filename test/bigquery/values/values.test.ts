import assert from "node:assert/strict";
import { test } from "node:test";
import { startApplied, startHub, succeeded } from "../../support/hub";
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
  "NUMERIC(5, 2)": [["999.99", "999.99"], ["1.50", "1.5"], ["0.500", "0.5"], ["1000", /out of range/], ["0.005", /at most 2 decimals/]],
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

// biome-ignore format: a table reads better on few lines
const EDGES: Record<string, [type: string, locale: string | undefined, cases: Case[]][]> = {
  "a dot before three digits is refused where it may separate thousands": [
    ["NUMERIC(14, 2)", undefined, [["€1.200", /two ways.*1200.* 1\.2 /], ["12.500", /two ways.*12500.* 12\.5 /], ["1.234", /two ways.*1234.*round/], ["0.250", "0.25"], ["1200.500", "1200.5"]]],
    ["NUMERIC(14, 2)", "en-US", [["12.500", "12.5"]]],
    ["NUMERIC(9)", undefined, [["12.000", /two ways/], ["12,000", "12000"]]],
    ["FLOAT64", undefined, [["1.200 kr", /two ways/], ["$3.499", /3\.499 with no currency/], ["12.500", 12.5]]],
  ],
  "two numbers are not joined into one": [
    ["NUMERIC", undefined, [["100  200", /more than one/], ["100\u00a0 200", /more than one/], ["100\u2003200", /more than one/], ["100 200", "100200"], ["$    1,200.50", "1200.5"]]],
  ],
  "a number that a spreadsheet has shortened is refused": [
    ["INT64", undefined, [...["5.41235E+12", "5,41235E+12", "5E+12", "1.2E+08", "5.41235e12"].map((text): Case => [text, /shortened/]), ["5.412345678901E+12", 5412345678901], ["1.5e3", 1500], ["1e12", 1e12]]],
    ["NUMERIC", undefined, [["5.41235E+12", /shortened/]]],
    ["FLOAT64", undefined, [["5.41235E+12", 5.41235e12]]],
    ["ARRAY<INT64>", undefined, [['["5.41235E+12"]', /shortened/], ["[1.2345678901234568E18]", /shortened/], ["[1.0E10]", [1e10]]]],
  ],
  "a JSON number that BigQuery would round is refused": [
    ["JSON", undefined, [
      ...['{"a":[18446744073709551616123]}', "0.12345678901234567890", "-9223372036854775809", "1e400", "1e-400"].map((text): Case => [text, /would round.*quotes/]),
      ...["[18446744073709551615,-9223372036854775808,0.1,0.33333333333333331,1.50,1e300,0.0]", '"0.12345678901234567890"'].map((text): Case => [text, text]),
    ]],
  ],
  "a year of another calendar is not stored as a Gregorian one": [
    ["DATE", "th-TH", [...["4/3/2574", "๔/๓/๒๕๗๔", "2574-03-04", "4 มีนาคม 2574", "29/2/2567", "Q1 2574"].map((text): Case => [text, /Buddhist.*Gregorian/]), ["4/3/31", /four digits/], ["4/3/2031", "2031-03-04"], ["9999-12-31", "9999-12-31"]]],
    ["TIMESTAMP", "fa-IR", [["۱۴۰۹/۱۲/۱۳", /Persian/], ["1409-06-31 10:00", /Persian/], ["1409-12-13 10:00:00", /Persian/], ["2031-03-04", "2031-03-04T00:00:00Z"]]],
    ["DATE", "ar-SA", [["10/11/1452", /Islamic/]]],
    ["DATE", "en-IN", [["4/3/1952", "1952-03-04"]]],
  ],
  "a value that contradicts itself, or says more than its column holds, is refused": [
    ["NUMERIC", undefined, [["-(5)", /Enter a number/], ["-5-", /Enter a number/], ["5 MIO", /Enter a number/], ["5 NOK", "5"]]],
    ["DATE", undefined, [["Monday 4 March 2031", /2031-03-04 is not a monday/], ["Tuesday 4 March 2031", "2031-03-04"]]],
    ["INTERVAL", undefined, [["1.5 days", /cannot be held exactly/], ["1.5 hours", "0-0 0 1:30:0"]]],
    ["STRUCT<n INT64>", undefined, [['{"n": 1, "N": 2}', /given twice/]]],
    ["GEOGRAPHY", undefined, [["POINT(37.8 -122.4)", /latitude runs/], ["POINT(-122.4 90)", "POINT(-122.4 90)"]]],
  ],
  "a date with dots is not read month first": [
    ["DATE", "en-US", [["04.09.2031", /2031-09-04 or 2031-04-09/], ["04.09.31", /four digits/], ["25.03.2031", "2031-03-25"], ["04-09-2031", "2031-04-09"], ["Sep. 4, 31", "2031-09-04"]]],
  ],
  "a spreadsheet's serial number or error is named as such": [
    ["TIMESTAMP", undefined, [["47932", /spreadsheet/], ["47932.5868055556", /spreadsheet/]]],
    ["NUMERIC", undefined, [["#DIV/0!", /spreadsheet's error/], ["#N/A", /spreadsheet's error/]]],
  ],
  "a locale gives the order of a date with a short year": [
    ["DATE", "en-US", [["6/30/28", "2028-06-30"], ["3/4/05", "2005-03-04"], ["30-Jun-28", "2028-06-30"], ["Jun 30, 28", "2028-06-30"], ["30/6/28", /no month 30/], ["6/30/68", /1968 or 2068/], ["6/30/8", /four digits/], ["Jan-31", /YYYY/]]],
    ["DATETIME", "de-DE", [["30.06.28 14:05", "2028-06-30T14:05:00"], ["Sep 2031", "2031-09-01T00:00:00"]]],
    ["DATE", "sv-SE", [["28-06-30", "2028-06-30"], ["28-jun-30", /four digits/]]],
  ],
};
for (const [name, groups] of Object.entries(EDGES)) {
  test(name, async (t) => {
    for (const [type, locale, cases] of groups) await holds(t, type, cases, locale ? { locale } : {});
  });
}

test("a date with options can be typed as any other date", (t) =>
  holds(
    t,
    "DATE",
    [
      ["Sep 2031", "2031-09-01"],
      ["Oct 2031", /Choose one of/],
    ],
    {},
    { options: ["2031-09-01"] },
  ));

test("invisible marks around a value that is not text are passed over, wherever it comes from", async (t) => {
  // biome-ignore format: a table reads better on few lines
  const given = { INT64: "42", FLOAT64: "-inf", NUMERIC: "1.5", BOOL: "yes", BYTES: "AP8Q", DATE: "2031-03-04", TIME: "14:05", TIMESTAMP: "2031-03-04 14:05", INTERVAL: "P1D", JSON: '"e\u0301"', GEOGRAPHY: "POINT(1 2)", "RANGE<DATE>": "[2031-01-01, 2031-04-01)", "ARRAY<INT64>": "[1]" };
  const columns = (from: (at: number) => string) =>
    Object.fromEntries(Object.keys(given).map((type, at) => [`c${at}`, { type, from: from(at) }]));
  const hub = await startApplied(t, {
    actions: [
      { name: "from-form", table: "sales.entries", columns: columns(() => "form") },
      { name: "from-params", table: "sales.entries", columns: columns((at) => `param.c${at}`) },
    ],
  });
  const within = (mark: string) =>
    Object.fromEntries(Object.values(given).map((text, at) => [`c${at}`, mark + text + mark]));
  succeeded(await hub.submit(within("")));
  for (const mark of ["\u200e", "\u2060 \u00ad", "\ufeff\u202c"]) {
    succeeded(await hub.submit(within(mark)));
    succeeded(await hub.submit({}, within(mark), "from-params"));
  }
  succeeded(await hub.submit({ ...within(""), c0: "\u200b" }));
  const [plain, ...marked] = await hub.rows();
  assert.equal(plain.c9, '"e\u0301"');
  assert.deepEqual(marked, [...Array(6).fill(plain), { ...plain, c0: null }]);
});
