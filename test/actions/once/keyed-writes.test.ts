import assert from "node:assert/strict";
import { test } from "node:test";
import { gate } from "../../support/clock";
import { fields, startHub, succeeded } from "../../support/hub";
import { liteStream, pushed } from "../../support/looker";

const KEYED = { table: "id:INT64! amount:NUMERIC!", key: ["id"] };
const ACTIONS = [
  { name: "set-amount", table: "sales.entries", write: "upsert", key: "id" },
  { name: "remove", table: "sales.entries", write: "delete", key: "id" },
  { name: "add", table: "sales.entries" },
];

test("upserts and deletes change the record, on calls apart from inserts", async (t) => {
  const hub = await startHub(t, { ...KEYED, config: { actions: ACTIONS } });
  succeeded(await hub.submit({ id: "1", amount: "5" }, {}, "add"));
  for (const amount of ["100", "250", "100"]) succeeded(await hub.submit({ id: "2", amount }));
  assert.deepEqual(
    (await hub.form({}, {}, "remove")).map(({ name, required }: any) => [name, required]),
    [["id", true]],
  );
  succeeded(await hub.submit({ id: "1" }, {}, "remove"));
  assert.deepEqual(await hub.rows(), [{ id: 2, amount: "100" }]);
  assert.deepEqual(
    hub.calls().map(({ requests }) => requests.length),
    [1, 4],
  );
});

test("the hub's retry cannot undo a later edit", async (t) => {
  const hub = await startHub(t, { ...KEYED, config: { actions: ACTIONS } });
  const other = await startHub(t, { bigquery: hub.bigquery, config: { actions: ACTIONS } });
  const [stuck, released] = [gate(), gate()];
  hub.faults.add({ kind: "end", onHit: stuck.open, until: released.opened });
  const early = hub.submit({ id: "1", amount: "100" });
  await stuck.opened;
  other.clock.advance(1);
  succeeded(await other.submit({ id: "1", amount: "250" }));
  hub.clock.advance(2);
  released.open();
  succeeded(await early);
  assert.deepEqual(await hub.rows(), [{ id: 1, amount: "250" }]);
});

test("an upsert that would blank a column is refused, even one that was just added", async (t) => {
  const hub = await startHub(t, {
    ...KEYED,
    action: { write: "upsert", key: "id", columns: { id: "form", amount: "form" } },
  });
  await hub.form();
  await hub.bigquery.putTable("sales.entries", fields(`${KEYED.table} owner:STRING`));
  await hub.refused(await hub.submit({ id: "1", amount: "1" }), /would blank owner in sales\.entries/);
});

test("a delete by another key than the table's is refused", async (t) => {
  const hub = await startHub(t, {
    table: "id:INT64 line:INT64",
    key: ["id", "line"],
    action: { write: "delete", key: "id" },
  });
  await hub.refused(await hub.submit({ id: "1" }), /primary key of sales\.entries is id and line/);
  assert.deepEqual(hub.calls(), []);
});

const LOG = {
  table: "id:INT64 amount:NUMERIC note:STRING at:TIMESTAMP write_id:STRING",
  action: {
    triggers: "cell",
    tags: "id",
    key: "id",
    columns: { id: "cell", amount: "form", note: "form", at: "now", write_id: "write_id" },
  },
};
const edit = (amount: string, note = "") => ({ type: "cell", data: { value: 7 }, form_params: { amount, note } });
const delivery = (id: string) => ({ "x-looker-webhook-id": id });

test("edits 100, 250, 100 are three rows, and the form opens on the last", async (t) => {
  const hub = await startHub(t, LOG);
  for (const [index, amount] of ["100", "250", "100"].entries())
    succeeded(await hub.execute(edit(amount, "two\nlines"), delivery(`d${index}`)));
  assert.deepEqual(
    (await hub.rows()).map(({ amount }) => amount),
    ["100", "250", "100"],
  );
  const opened = async (data: object) =>
    (await hub.form(data)).slice(0, -1).map((field: any) => [field.default, field.type]);
  assert.deepEqual(await opened({ value: "7" }), [
    ["100", "string"],
    ["two\nlines", "textarea"],
  ]);
  for (const data of [{ value: "8" }, { value: "7 OR TRUE" }, {}])
    assert.deepEqual(await opened(data), Array(2).fill([undefined, "string"]));
});

test("a repeated delivery is written once by an instance, and has one write_id on all", async (t) => {
  const hub = await startHub(t, LOG);
  const other = await startHub(t, { bigquery: hub.bigquery, action: LOG.action });
  const ids = async () => (await hub.rows()).map((row) => row.write_id);
  for (const reply of await Promise.all([1, 2, 3].map(() => hub.execute(edit("1"), delivery("same")))))
    succeeded(reply);
  succeeded(await hub.execute(edit("1"), delivery("same")));
  assert.equal((await ids()).length, 1);
  assert.deepEqual(hub.logs.map(({ outcome }) => outcome).sort(), ["ok", "repeated", "repeated", "repeated"]);
  await other.execute(edit("1"), delivery("same"));
  hub.clock.advance(300_000);
  await hub.execute(edit("1"), delivery("same"));
  assert.deepEqual([(await ids()).length, new Set(await ids()).size], [3, 1]);
  await hub.execute(edit("2"), delivery("same"));
  await hub.execute(edit("1"));
  await hub.execute(edit("1"));
  assert.equal(new Set(await ids()).size, 4);
});

test("a delivery that failed may be tried again", async (t) => {
  const hub = await startHub(t, LOG);
  hub.faults.add({ kind: "end", code: 7 });
  await hub.refused(await hub.execute(edit("1"), delivery("same")), /permission/);
  succeeded(await hub.execute(edit("1"), delivery("same")));
  assert.equal((await hub.rows()).length, 1);
});

test("a keyed log whose time is only a date is refused, since no edit would be the latest", async (t) => {
  const hub = await startHub(t, { ...LOG, table: LOG.table.replace("TIMESTAMP", "DATE") });
  await hub.refused(await hub.execute(edit("1")), /at of sales\.entries is DATE\. It cannot tell which edit/);
});

test("an upsert by another key than the table's is refused, since records would replace each other", async (t) => {
  for (const rows of ["once", "each"]) {
    const hub = await startHub(t, {
      table: "id:INT64 line:INT64",
      key: ["id"],
      action: { rows, write: "upsert", key: ["id", "line"] },
    });
    const send =
      rows === "once"
        ? { form_params: { id: 1, line: 1 } }
        : pushed([
            { id: 1, line: 1 },
            { id: 1, line: 2 },
          ]);
    await hub.refused(await hub.execute(send), /primary key of sales\.entries is id, but/);
  }
});

test("grow gives a new table the action's key, and the first upsert lands", async (t) => {
  const action = { rows: "each", schema: "grow", write: "upsert", key: "id" };
  const hub = await startHub(t, { tables: { "sales.other": "n:INT64" }, action });
  for (const s of ["old", "new"])
    succeeded(await hub.execute(pushed(liteStream({ id: "count", s: "string" }, [[1, s]]))));
  assert.deepEqual(await hub.rows(), [{ id: 1, s: "new" }]);
});
