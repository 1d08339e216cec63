import assert from "node:assert/strict";
import { test } from "node:test";
import { apply, fields, startApplied, startHub, succeeded } from "../support/hub";
import { pushed } from "../support/looker";
import { judgeQueries } from "../support/zetasql";

const keyed = (columns: object, more = {}) => ({
  time_zone: "europe/oslo",
  actions: [{ name: "set-note", table: "sales.notes", triggers: "cell", key: "id", columns, ...more }],
});
const notes = async (hub: any) => (await hub.rows("sales.notes_current")).map(({ note }: any) => note);
const prefill = async (hub: any, id: string) => (await hub.form({}, { id }))[1].default;

test("the last edit wins when the clocks go back, also beside rows of an earlier version", async (t) => {
  const config = keyed({ id: "form", note: "form", at: { type: "DATETIME", from: "now" } });
  const earlier = await startHub(t, { config, table: "id:STRING note:STRING at:DATETIME" });
  await earlier.form();
  await apply(earlier.bigquery, config);
  const hub = await startHub(t, { config, bigquery: earlier.bigquery });
  for (const [writer, time, note] of [
    [hub, "00:50", "summer"],
    [hub, "01:10", "winter"],
    [earlier, "02:05", "from the earlier version"],
    [hub, "02:06", "last"],
  ] as const) {
    writer.clock.jump(Date.parse(`2031-10-26T${time}:00Z`) - writer.clock.now());
    succeeded(await writer.submit({ id: "1", note }));
    assert.deepEqual([await notes(hub), await prefill(hub, "1")], [[note], note]);
  }
  assert.deepEqual(Object.keys((await hub.rows("sales.notes_current"))[0]), ["id", "note", "at"]);
  await judgeQueries(t, hub.bigquery);
});

test("of a key that one send holds twice, the last row wins", async (t) => {
  const field = (name: string) => ({ type: "STRING", from: `field.${name}` });
  const columns = { id: field("id"), note: field("note"), at: "now", write_id: "write_id" };
  const hub = await startApplied(t, keyed(columns, { rows: "each", triggers: "query" }));
  succeeded(await hub.execute(pushed(["1z", "2a", "1a", "2z"].map(([id, note]) => ({ id, note })))));
  assert.deepEqual(await notes(hub), ["a", "z"]);
  await judgeQueries(t, hub.bigquery);
});

test("a delivery that another instance repeats counts at its first arrival", async (t) => {
  const config = keyed({ id: "form", note: "form", at: "now", write_id: "write_id" });
  const hub = await startApplied(t, config);
  const other = await startHub(t, { config, bigquery: hub.bigquery });
  const send = (to: typeof hub, note: string) =>
    to.execute({ form_params: { id: "1", note } }, { "x-looker-webhook-id": note });
  for (const note of ["old", "new"]) succeeded(await send(hub, note));
  other.clock.advance(1000);
  succeeded(await send(other, "old"));
  assert.deepEqual([await notes(hub), await prefill(hub, "1")], [["new"], "new"]);
  await judgeQueries(t, hub.bigquery);
});

test("a typed key is cleaned, unless it is exactly an option or a stored key", async (t) => {
  const hub = await startApplied(t, keyed({ id: "form", note: "form", at: "now" }));
  const queries = () => hub.bigquery.restCalls.filter(({ path }) => path.endsWith("/queries")).length;
  for (const id of ["Globex", "Caf\u00e9"]) succeeded(await hub.submit({ id, note: " kept " }));
  assert.equal(queries(), 0);
  for (const id of ["Globex ", "\u200eGlobex", "\u00a0Globex\u200b", "Cafe\u0301"])
    succeeded(await hub.submit({ id, note: " kept " }));
  assert.deepEqual(await notes(hub), [" kept ", " kept "]);
  assert.equal(await prefill(hub, "Globex\t"), " kept ");
  assert.match((await hub.submit({ id: "\u200e" })).message, /Id: A value is required/);

  const columns = { id: "cell", note: "form", at: "now" };
  const clicked = await startHub(t, { bigquery: hub.bigquery, config: keyed(columns, { tags: "id" }) });
  succeeded(await clicked.submit({ note: "clicked" }, { value: "Initech " }));
  assert.equal(await prefill(hub, "Initech "), "clicked");
  hub.clock.advance(1000);
  succeeded(await hub.submit({ id: "Initech ", note: "typed" }));
  hub.faults.addRest({ method: "POST", status: 403 });
  succeeded(await hub.submit({ id: "Initech ", note: "unseen" }));
  assert.deepEqual(
    (await hub.rows("sales.notes_current")).slice(2).map(({ id, note }) => [id, note]),
    [
      ["Initech", "unseen"],
      ["Initech ", "typed"],
    ],
  );
});

test("an option with a space at its end stays as it is, and others are cleaned", async (t) => {
  for (const options of [["A ", "B"], { table: "sales.codes", value: "code" }]) {
    const hub = await startApplied(t, keyed({ id: { options }, note: "form", at: "now" }));
    await hub.bigquery.putTable("sales.codes", fields("code:STRING"));
    const loader = await startHub(t, { bigquery: hub.bigquery, action: { table: "sales.codes" } });
    for (const code of ["A ", "B"]) succeeded(await loader.submit({ code }));
    for (const id of ["A ", "B "]) succeeded(await hub.submit({ id }));
    assert.deepEqual(
      (await hub.rows()).map(({ id }) => id),
      ["A ", "B"],
    );
  }
});

test("a key column with required: false takes a NULL, which is one record", async (t) => {
  const columns = { id: "form", note: "form", line: { type: "INT64", required: false }, at: "now" };
  const hub = await startApplied(t, keyed(columns, { key: ["id", "line"] }));
  for (const form of [{ note: "a" }, { note: "b" }, { line: "1", note: "c" }])
    succeeded(await hub.submit({ id: "1", ...form }));
  assert.deepEqual([await notes(hub), await prefill(hub, "1")], [["b", "c"], "b"]);
  await judgeQueries(t, hub.bigquery);
});

test("a row of nothing but NULL is refused, and so is a cell with no value", async (t) => {
  const blank = await startHub(t, { table: "a:STRING b:INT64" });
  await blank.refused(await blank.submit({ a: " " }), /Every field is blank/);
  const action = { triggers: "cell", tags: "id", columns: { id: "cell", note: "form" } };
  const hub = await startHub(t, { table: "id:STRING note:STRING", action });
  await hub.refused(await hub.execute({ type: "cell", data: {}, form_params: { note: "x" } }), /no value for the cell/);
  succeeded(await hub.execute({ type: "cell", data: { value: null }, form_params: { note: "x" } }));
});
