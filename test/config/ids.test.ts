import assert from "node:assert/strict";
import { test } from "node:test";
import { parseConfig } from "../../src/config";
import { rulesLacking } from "../../src/setup/shared-rules";

/** The keys are on line 4, and the columns on line 6. */
function fileOf(keys: string, columns: string): string {
  return `actions:\n  - { name: a,\n      table: d.t,\n      ${keys},\n      columns:\n        { ${columns} } }\n`;
}

const EDIT = "write: edit, key: [id]";
const PLAIN = "id: form, title: form";
const MISTAKES: [keys: string, columns: string, line: number, words: RegExp][] = [
  ["key: [id]", "id: new_id", 6, /new_id needs write: edit/],
  [`${EDIT}, rows: each`, "id: new_id", 6, /takes no new_id/],
  [EDIT, "id: newid", 6, /Did you mean new_id/],
  [EDIT, "id: form, code: new_id", 6, /Add code to key/],
  ["write: edit, key: [id, code]", "id: new_id, code: new_id", 6, /id is a new_id already/],
  [EDIT, "id: { from: new_id, type: INT64 }", 6, /Use a column of type STRING/],
  [EDIT, "id: { from: new_id, type: STRING(10) }", 6, /14 characters/],
  [EDIT, "id: { from: new_id, required: true }", 6, /takes no required/],
  [`${EDIT}, records: { table: d.r }`, "id: new_id", 6, /none can get a new id/],
  [`${EDIT}, access_filter: { id: user.ids }`, "id: new_id", 6, /access_filter on another column/],
  ["write: edit, key: [id, m], across: m", "id: new_id, m: form, x: form", 6, /with across/],
  ["unique: [title]", PLAIN, 4, /unique needs write: edit/],
  [`${EDIT}, rows: each, unique: [title]`, PLAIN, 4, /takes no unique/],
  [`${EDIT}, unique: [titel]`, PLAIN, 4, /Did you mean title/],
  [`${EDIT}, unique: [[]]`, PLAIN, 4, /names no column/],
  [`${EDIT}, unique: [[title, title]]`, PLAIN, 4, /names title twice/],
  [`${EDIT}, unique: [[id, title]]`, PLAIN, 4, /always unique/],
  [`${EDIT}, unique: at`, `${PLAIN}, at: now`, 4, /same for every record of a save/],
  [`${EDIT}, unique: x`, `${PLAIN}, x: { type: FLOAT64 }`, 6, /Take it out of unique/],
  [`${EDIT}, unique: x, records: { table: d.r }`, `${PLAIN}, x: { follows: y }`, 4, /x follows a source/],
];

test("a mistake in new_id or unique is refused at load, with its line and its fix", () => {
  for (const [keys, columns, line, words] of MISTAKES)
    assert.throws(
      () => parseConfig(fileOf(keys, columns), "hub.yaml"),
      RegExp(`hub\\.yaml:${line}\\b.*${words.source}`),
    );
});

test("an action that shares a table lacks new_id and unique, unless it has them or a stricter list", () => {
  const actionOf = (keys: string, id: string) =>
    parseConfig(fileOf(keys, `id: ${id}, a: form, b: form`), "hub.yaml").actions[0] as any;
  const strict = actionOf(`${EDIT}, unique: [[a, b]]`, "new_id");
  assert.deepEqual(rulesLacking(actionOf(EDIT, "form"), strict), ["new_id", "unique [a, b]"]);
  assert.deepEqual(rulesLacking(actionOf(`${EDIT}, unique: b`, "new_id"), strict), []);
  const [commenter] = parseConfig(fileOf(EDIT, "id: new_id, comment: form"), "hub.yaml").actions;
  assert.deepEqual(rulesLacking(commenter as any, strict), []);
});
