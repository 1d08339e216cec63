import assert from "node:assert/strict";
import { test } from "node:test";
import { succeeded } from "../../support/hub";
import { click, generated } from "../../support/lookml";
import { ANA, configOf, startRecords } from "../../support/records";
import { TWO_VALUES } from "../../support/types";
import { NEEDS_ZETASQL, queryTexts } from "../../support/zetasql";

/** A column, and a value of it in machine spelling. The reference engine holds no GEOGRAPHY. */
const CASES: [column: Record<string, unknown>, stored: string][] = [
  ...Object.entries(TWO_VALUES).flatMap(([type, values]) =>
    type === "GEOGRAPHY" ? [] : values.map((value): [{ type: string }, string] => [{ type }, value]),
  ),
  ...Object.entries({
    STRING: [" padded ", "a\nb", "a\r\nb", "x".repeat(40), "{{ 1 }}"],
    FLOAT64: ["1.234", "0.30000000000000004", "1e-7", "-0", "123456789012345680000", "NaN", "Infinity", "-Infinity"],
    NUMERIC: ["1.234", "1234.5", "0.000000001"],
    TIMESTAMP: [
      "1800-01-01T00:00:00Z",
      "2031-10-26T00:30:00Z",
      "2031-10-26T01:30:00Z",
      "0001-01-01T00:00:00Z",
      "9999-12-31T23:59:59.999999Z",
    ],
    INTERVAL: ["-1-2 -3 -4:5:6.5"],
    JSON: ['{"b": 1.50, "a": "é\\n"}', "null", '"text"'],
    "ARRAY<STRING>": ["[]", '["", "é"]'],
    "ARRAY<FLOAT64>": ['[1e21, "NaN"]'],
    "STRUCT<at DATETIME, t TIME, b BYTES, big INT64, i INTERVAL, j JSON>": [
      '{"at":"2031-03-04 09:05:00.5","t":"09:05:00","b":"aGk=","big":9007199254740993,"i":"1-2 3 4:5:6","j":{"a":1}}',
    ],
  }).flatMap(([type, values]) => values.map((value): [{ type: string }, string] => [{ type }, value])),
  [{ type: "NUMERIC", percent: true }, "0.01234"],
  [{ type: "FLOAT64", percent: true }, "0.07"],
  [{ type: "FLOAT64", percent: true }, "1.5e-50"],
  [{ type: "NUMERIC", percent: true, options: ["12.5%", "50%"] }, "0.125"],
  [{ type: "NUMERIC", options: ["1.50", "2"] }, "1.5"],
  [{ type: "FLOAT64", options: ["0.0000001"] }, "1e-7"],
  [{ type: "TIMESTAMP", options: ["2031-03-04 10:05:00+01:00"] }, "2031-03-04T09:05:00Z"],
  [{ type: "TIME", options: ["09:05"] }, "09:05:00"],
  [{ type: "DATE", period: "month" }, "2031-03-01"],
  [{ type: "DATE", period: "quarter", options: ["2031-05-01"] }, "2031-04-01"],
  [{ type: "DATE", period: "week" }, "2031-03-04"],
  [{ type: "DATE", period: "year" }, "2031-03-04"],
  [{ type: "INT64", max: 5, default: 3 }, "7"],
  [{ type: "INT64", default: 3 }, ""],
];

const columnsOf = (columnFor: (column: Record<string, unknown>, name: string) => object) =>
  Object.fromEntries(CASES.map(([column], at) => [`c${at}`, columnFor(column, `c${at}`)]));

for (const top of [{ time_zone: "Europe/Oslo", locale: "de-DE" }, { time_zone: "America/St_Johns" }]) {
  test(`what LookML shows of any value is what is stored, with ${Object.values(top)}`, NEEDS_ZETASQL, async (t) => {
    const shared = { table: "types.samples", write: "edit", key: "id", triggers: "lookml" };
    const own = { id: "form", note: "form" };
    const actions = [
      { ...shared, name: "prefill", also: "remove", columns: { ...own, ...columnsOf((column) => column) } },
      {
        ...shared,
        name: "load",
        columns: { ...own, ...columnsOf(({ type }, name) => ({ type, from: `param.${name}` })) },
      },
    ];
    const hub = await startRecords(t, actions, { top });
    const stored = Object.fromEntries(CASES.map(([, value], at) => [`c${at}`, value]));
    succeeded(await hub.send({ ...ANA, ...stored }, { id: "1" }, "load"));
    const { views } = await generated(t, configOf(actions, top), hub.url, "prefill");
    const open = (name: string) =>
      click(views, `samples_current.note_${name}`, ANA, async (terms) => {
        const [row = []] = await queryTexts(
          hub.bigquery,
          `SELECT ${terms} FROM \`types.samples_current\` AS samples_current`,
        );
        return row;
      });

    const dialog = await open("prefill");
    for (const [at, [{ options }]] of CASES.entries()) if (options) assert.ok(dialog.form[`c${at}`], `${options}`);
    succeeded(await dialog.submit({ note: "Only this" }));
    assert.deepEqual((await hub.rows()).at(-1)._set, ["note"]);
    // A removal is stale unless every cell is what was shown.
    succeeded(await (await open("prefill_remove")).submit());
    assert.deepEqual(await hub.rows("types.samples_current"), []);
  });
}
