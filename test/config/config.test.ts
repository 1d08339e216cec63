import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { loadConfig, parseConfig } from "../../src/config";
import { ROOT, tempFolder } from "../support/hub";

const START = "actions:\n  - name: add-entry\n    table: sales.entries\n";
const column = (text: string) => `${START}    columns:\n      ${text}\n`;

const MISTAKES: [text: string, line: number, words: RegExp][] = [
  [`${START}    colums: {}`, 4, /Did you mean columns\?/],
  [`timezone: UTC\n${START}`, 1, /Did you mean time_zone\?/],
  [`time_zone: Oslo\n${START}`, 1, /Europe\/Oslo/],
  [`locale: xx\n${START}`, 1, /en-US/],
  [`looker_url: acme.example.com\n${START}`, 1, /https:\/\//],
  [`${START}  - name: add-entry\n    table: sales.others`, 4, /Another action has the name "add-entry"/],
  [
    `${START}  - name: add-other\n    table: sales.others\n    path: /actions/add-entry/`,
    6,
    /Another action has the path/,
  ],
  [`${START}    write: upsert`, 4, /needs a key\. Add key/],
  [`${START}    write: upsret`, 4, /Did you mean upsert\?/],
  [`${START}    rejects: sales.rejects`, 4, /needs rows: each/],
  [`${START}    allow: { email: [*@example.com] }`, 4, /quotes/],
  [`${START}    table: sales.others`, 4, /appears twice/],
  [`${START}\tlabel: x`, 4, /tabs/],
  ["actions:\n  - name: add-entry\n    table: t", 3, /dataset\.table/],
  ["actions:\n  - name: add-entry\n    table: sales.entries`; DROP", 3, /not a table/],
  [`label:\u00a0Acme\n${START}`, 1, /no-break space/],
  [`${column("id: form\n      day: { from: now, type: DATE }")}    key: id`, 6, /which edit of a record is the latest/],
  [column("at: { from: now, type: INT64 }"), 5, /cannot hold now/],
  [column("amount: { type: NUMERIC(14,2) }"), 5, /comma in quotes/],
  ["", 1, /actions is missing/],
  [column("who: usr.email"), 5, /Did you mean user\.email\?/],
  [column("amount: NUMERIC"), 5, /\{ type: NUMERIC \}/],
  [column("amount: { type: NUMBERIC }"), 5, /Did you mean NUMERIC\?/],
  [column("amount: { type: INT64, min: few }"), 5, /min "few"/],
  [column("amount: { type: INT64, default: 0, min: 1 }"), 5, /default "0".*at least 1/],
  [column("at: { type: TIMESTAMP, period: month }"), 5, /period is for a DATE, not TIMESTAMP/],
  [column("at: { type: ARRAY<DATE>, period: month }"), 5, /period is for a DATE/],
  [column("share: { type: INT64, percent: true }"), 5, /percent is for a NUMERIC.*not INT64/],
  [column("code: { pattern: '(' }"), 5, /Correct the pattern/],
  [column("_CHANGE_TYPE: form"), 5, /cannot be a column's name/],
  [column("token: param.hub_token"), 5, /never stored/],
  [
    column("p: { options: { table: sales.p, value: v, match: { r: form.region } } }"),
    5,
    /no other form field "region"/,
  ],
  [`${column("id: cell")}    triggers: [cell]`, 6, /needs tags/],
  [`${column("month: form")}    key: [mnoth]`, 6, /Did you mean month\?/],
];

test("a mistake is told with its file, line and likely fix", () => {
  for (const [text, line, words] of MISTAKES) {
    assert.throws(
      () => parseConfig(text, "hub.yaml"),
      ({ name, message }: Error) =>
        name === "ConfigError" && message.startsWith(`hub.yaml:${line}: `) && words.test(message),
      text,
    );
  }
});

test("options, constants and defaults stay the text that was written", () => {
  const text = column(
    "a: { options: [Yes, no, true, 01, 1.10, 1e3, 2031-03-04, null], default: 01 }\n      b: { value: 9007199254740993 }",
  );
  const [a, b] = parseConfig(text, "hub.yaml").actions.flatMap(({ columns }): any[] => columns);
  assert.deepEqual(
    a.options.map(({ value }: any) => value),
    ["Yes", "no", "true", "01", "1.10", "1e3", "2031-03-04", "null"],
  );
  assert.deepEqual([a.default, b.source.value], ["01", "9007199254740993"]);
});

test("the file reads the same however it was saved, or says that it cannot be read", (t) => {
  const file = join(tempFolder(t), "hub.yaml");
  const load = (bytes: Buffer | string) => {
    writeFileSync(file, bytes);
    return loadConfig(file);
  };
  const text = `${START}    description: |\n      Blåbær\n      og fløte\n`;
  const crlf = text.replaceAll("\n", "\r\n");
  const utf16 = (content: string) => Buffer.from(content, "utf16le");
  for (const saved of [
    text,
    `\ufeff${text}`,
    crlf,
    utf16(`\ufeff${crlf}`),
    utf16(`\ufeff${text}`).swap16(),
    utf16(text),
  ]) {
    assert.equal(load(saved).actions[0]?.description, "Blåbær\nog fløte\n");
  }
  assert.throws(() => load(Buffer.from(text, "latin1")), /hub\.yaml:5: .*Save the file as UTF-8/);
});

test("hub.schema.json is what the validator generates", () => {
  const generated = execFileSync(process.execPath, [join(ROOT, "scripts/hub-schema.mjs")], { encoding: "utf8" });
  assert.deepEqual(
    JSON.parse(readFileSync(join(ROOT, "hub.schema.json"), "utf8")),
    JSON.parse(generated),
    "Run npm run schema.",
  );
  assert.deepEqual(JSON.parse(generated).properties.actions.items.required, ["name", "table"]);
});

test("hub.test.schema.json is what the validator generates", () => {
  const generated = execFileSync(process.execPath, [join(ROOT, "scripts/hub-schema.mjs"), "test"], {
    encoding: "utf8",
  });
  assert.equal(readFileSync(join(ROOT, "hub.test.schema.json"), "utf8"), generated);
});
