import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { Parameters } from "../../../src/bigquery/rest/parameters";
import type { Field } from "../../../src/bigquery/schema";
import { parseFilter } from "../../../src/records/access/filter";
import { openGrid } from "../../support/grid";
import { fields, startBigQuery, succeeded } from "../../support/hub";
import { ANA, BEN, startRecords, TRIAGE } from "../../support/records";
import { releasedFilter } from "../../support/released-filter";
import { analyse, judge, judgeQueries } from "../../support/zetasql";

type Type = Field["type"];

const filterOf = (expression: string, type: Type) =>
  parseFilter(expression, { field: { name: "x", type, mode: "NULLABLE" } });

const TEXTS = [
  "CC10",
  "CC11",
  "CC30",
  "cc10",
  "C_",
  "CX",
  "a,b",
  "5%",
  "-1",
  "a.b",
  "axb",
  "^",
  "x ",
  "two\nlines",
  "",
  "NULL",
  'a"b',
];
const WHOLE = ["-9223372036854775808", "-5", "0", "1", "4", "5", "10", "66", "9007199254740993", "9223372036854775807"];
const DECIMALS = ["-0.5", "0", "0.000000001", "1.5", "5.5", "10", "80.44"];
const DATES = ["2031-03-01", "2032-03-01"];
const but = (all: string[], ...left: string[]) => all.filter((value) => !left.includes(value));

/** For each type, its values, and those that each attribute admits. */
const CASES: [Type, string[], Record<string, (string | null)[]>][] = [
  [
    "STRING",
    TEXTS,
    {
      " CC10 , CC30, ": ["CC10", "CC30"],
      "CC1%": ["CC10", "CC11"],
      "%0,-CC30,-cc%": ["CC10"],
      "%": TEXTS,
      "-CC30": but(TEXTS, "CC30"),
      C_: ["C_"],
      "C_,NULL": ["C_", null],
      "a^,b,5^%,^-1,^^,x^ ": ["a,b", "5%", "-1", "^", "x "],
      "a.%,t%s": ["a.b", "two\nlines"],
      "%, NULL": [...TEXTS, null],
      NULL: [null],
      "-NULL": TEXTS,
      EMPTY: ["", null],
      "EMPTY,-NULL": [""],
      "-EMPTY,-CC30": but(TEXTS, "", "CC30"),
      "CC1%,NULL,-CC11": ["CC10", null],
      '"a,b","5%","NULL"': ["a,b", "5%", "NULL"],
      'a\\,b,two\\nlines,a\\"b': ["a,b", "two\nlines", 'a"b'],
    },
  ],
  [
    "INT64",
    WHOLE,
    {
      "<0, >=0, NULL": [...WHOLE, null],
      "%, NULL": [...WHOLE, null],
      "NOT NULL": WHOLE,
      "5, Null": ["5", null],
      "-5, NULL": ["-5", null],
      "5,-5": ["-5", "5"],
      "not 5, not 66": but(WHOLE, "5", "66"),
      "<>5": but(WHOLE, "5"),
      "(0.5, 4.5)": ["1", "4"],
      "[-5.5,-0.1]": ["-5"],
      "<1 OR >10": but(WHOLE, "1", "4", "5", "10"),
      ">1 AND <=5 OR 66": ["4", "5", "66"],
      "(9007199254740992, 9007199254740994)": ["9007199254740993"],
      ">9223372036854775807": [],
      "<1e30": WHOLE,
      "4.5": [],
      // Each of these admitted something before the hub read number filters.
      "-5": but(WHOLE, "5"),
      "1%": ["1", "10"],
      "1, >5": ["1"],
    },
  ],
  [
    "NUMERIC",
    DECIMALS,
    {
      "5.5 to 10": ["5.5", "10"],
      "NOT 0 to 10": ["-0.5", "80.44"],
      "1.50": ["1.5"],
      "(0, .0000000015)": ["0.000000001"],
      "(-inf, 0], (10, inf)": ["-0.5", "0", "80.44"],
    },
  ],
  ["DATE", DATES, { "2031-%": ["2031-03-01"], "%, NULL": [...DATES, null] }],
  ["BOOL", ["true", "false"], { "true,NULL": ["true", null] }],
];

test("a filter admits the same values in the hub and in SQL", async (t) => {
  const bigquery = await startBigQuery(t);
  for (const [type, values, cases] of CASES) {
    const all = [...values, null];
    await bigquery.putTable(`sales.${type}`, fields(`x:${type} place:STRING`));
    await bigquery.insert(
      `sales.${type}`,
      all.map((x, place) => new Map(Object.entries({ x, place: String(place) }))),
    );
    for (const [expression, admitted] of Object.entries(cases)) {
      const filter = filterOf(expression, type);
      assert.ok(filter, expression);
      assert.deepEqual(
        all.filter((value) => filter.admits(value)),
        admitted,
        expression,
      );
      const parameters = new Parameters();
      const sql = `SELECT r.place FROM \`sales.${type}\` AS r WHERE ${filter.sql("r.x", parameters)}`;
      const { rows } = await bigquery.query(sql, parameters.all as any);
      assert.deepEqual(new Set(rows.map(({ place }) => all[Number(place)])), new Set(admitted), expression);
      await judge(bigquery, sql, parameters.all);
    }
  }
  // The local BigQuery keeps a BIGNUMERIC as text, so it cannot order one.
  await bigquery.putTable("sales.big", fields("x:BIGNUMERIC"));
  const [big, parameters] = [filterOf("(1e-40, 1e38], >1e39", "BIGNUMERIC"), new Parameters()];
  assert.deepEqual(
    ["0", `0.${"0".repeat(37)}1`, `2${"0".repeat(38)}`].map((text) => big?.admits(text)),
    [false, true, false],
  );
  await analyse(bigquery, `SELECT 1 FROM \`sales.big\` AS r WHERE ${big?.sql("r.x", parameters)}`, parameters.all);
});

test("what is no filter for the column's type is not read", () => {
  const cases: [Type, string[]][] = [
    ["STRING", [",", "-", "CC1^", '"CC10', '"CC"10', '"CC"%', '""', "CC\\10", "CC\\", "- CC30"]],
    ["INT64", ["CC10", ">5 AND", ">1 AND >2", "(,)", "to", "007", "NOT", ">5,", "-1 to x, NULL", "1e9999"]],
    ["DATE", ["last 7 days", "2031", "NULL, NOT NULL"]],
    ["BOOL", ["Yes"]],
  ];
  for (const [type, expressions] of cases)
    for (const expression of expressions) assert.equal(filterOf(expression, type), undefined, expression);
});

test("an attribute that admitted something in version 0.1.0 admits exactly the same", () => {
  const piece = fc.constantFrom(
    ...["1", "5", "0", ".", "-", "-", ",", ",", ", ", " ", "%", "_", "^", '"', "'", "\\", "a", "😀"],
    ...["NULL", "Null", "EMPTY", "NOT ", ">", "<=", " to ", " OR ", "[", "]", "2031-03-01", "true"],
  );
  const pieces = fc.array(piece, { minLength: 1, maxLength: 7 }).map((all) => all.join(""));
  const values: [Type, (string | null)[]][] = [
    ["STRING", ["", "a", "1", "5", "-5", "_", "%", "a,", "NULL", "aa", "😀", '"', " ", null]],
    ["INT64", ["-15", "-5", "-1", "0", "1", "5", "10", "11", "15", "51", "55", null]],
    ["NUMERIC", ["-5", "-1.5", "0", "0.5", "1", "1.5", "5", "15", null]],
    ["DATE", [...DATES, null]],
    ["BOOL", ["true", "false", null]],
  ];
  const property = fc.property(pieces, (expression) => {
    const released = releasedFilter(expression);
    for (const [type, all] of values) {
      const before = all.filter((value) => released?.(value));
      if (before.length === 0) continue;
      const filter = filterOf(expression, type);
      assert.deepEqual(
        all.filter((value) => filter?.admits(value)),
        before,
        type,
      );
    }
  });
  fc.assert(property, { seed: 1, numRuns: 8000 });
});

test("Looker's attributes for every row admit every record, and an unreadable one says so", async (t) => {
  const access_filter = { region: "user.regions", order_id: "user.orders" };
  const hub = await startRecords(t, { ...TRIAGE, also: ["grid", "undo"], access_filter });
  await hub.bigquery.loadCsv("finance.orders", "order_id,customer,region\n1,Acme,East\n2,Globex,\n3,Initech,West\n");
  const admin = { ...BEN, regions: "%, NULL", orders: "<0, >=0, NULL" };
  const listed = async (user: object) =>
    (await (await openGrid(hub, user)).call("rows")).rows.map(({ key }: any) => key.order_id);
  succeeded(await hub.send({ ...admin, value: "2" }, { comment: "x" }));
  assert.equal((await hub.open(admin, {}, "triage-undo")).options("edit").length, 1);
  assert.deepEqual(await listed(admin), ["1", "2", "3"]);
  assert.deepEqual(await listed({ ...admin, regions: "%" }), ["1", "3"]);
  assert.deepEqual(await listed({ ...admin, orders: ">=2" }), ["2", "3"]);
  const send = (attributes: object) => () => hub.send({ ...admin, ...attributes, value: "1" }, { comment: "y" });
  await hub.refuses(send({ orders: ">=2" }), /may not edit/);
  await hub.refuses(send({ orders: ">= one" }), /attribute orders could not be read .* like 10,20 or \[10, 20\]/);
  await hub.refuses(send({ regions: '"East' }), /attribute regions could not be read/);
  await judgeQueries(t, hub.bigquery);
});

test("NULL in a filter does not admit the default that BigQuery would store for a blank", async (t) => {
  const bigquery = await startBigQuery(t);
  await bigquery.putTable(
    "finance.notes",
    fields([{ name: "region", type: "STRING", defaultValueExpression: "'West'" }, "note:STRING"]),
  );
  const columns = { region: "param.region", note: "form" };
  const action = {
    name: "add-note",
    table: "finance.notes",
    triggers: ["lookml"],
    access_filter: { region: "user.regions" },
    columns,
  };
  const hub = await startRecords(t, action, { bigquery });
  await hub.refuses(() => hub.send({ ...ANA, regions: "East,NULL", region: "" }, { note: "x" }), /may not edit/);
});
