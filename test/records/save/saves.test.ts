import assert from "node:assert/strict";
import { test } from "node:test";
import { gate, until } from "../../support/clock";
import { succeeded } from "../../support/hub";
import { pushed } from "../../support/looker";
import { ANA, BEN, BUDGET, startRecords, TRIAGE } from "../../support/records";
import { judgeQueries } from "../../support/zetasql";

const MARCH = { cost_center: "CC10", month: "2031-03" };
const order = (user: object, value = "1") => ({ ...user, value });
const plain = (columns: object, more = {}) => ({
  name: "edit-note",
  table: "finance.notes",
  write: "edit",
  key: "id",
  columns: { id: "form", ...columns },
  ...more,
});

test("two people who change different cells of one record both keep their work", async (t) => {
  const hub = await startRecords(t, TRIAGE);
  succeeded(await hub.send(order(ANA), { comment: "first" }));
  const [ana, ben] = [await hub.open(order(ANA)), await hub.open(order(BEN))];
  assert.deepEqual([ana.values.status, ana.values.comment], ["Open", "first"]);
  assert.deepEqual(ana.options("_seen"), ["Last edited by ana@example.com at 2031-03-04 09:05 UTC."]);
  succeeded(await ana.submit({ comment: "second" }));
  succeeded(await ben.submit({ status: "Fraud" }));
  assert.deepEqual(await hub.view("current", "order_id status comment _edited_by"), [
    [1, "Fraud", "second", BEN.email],
  ]);
  assert.deepEqual(
    await hub.view("history", "_edited_at status comment _set _op"),
    [
      ["2031-03-04T09:05:00.000004Z", "Fraud", "second", ["status"], "set"],
      ["2031-03-04T09:05:00.000003Z", "Open", "second", ["comment"], "set"],
      ["2031-03-04T09:05:00Z", "Open", "first", ["status", "comment"], "set"],
    ].sort(),
  );
  await judgeQueries(t, hub.bigquery);
});

test("a stale cell is refused with its value, who set it and when", async (t) => {
  const hub = await startRecords(t, BUDGET, { top: { time_zone: "Europe/Oslo" } });
  succeeded(await hub.send(ANA, { ...MARCH, amount: "100" }));
  const ana = await hub.open(ANA, MARCH);
  hub.clock.advance(3_600_000);
  succeeded(await hub.send(BEN, { ...MARCH, amount: "120" }));
  hub.clock.advance(3_600_000);
  succeeded(await hub.send(ANA, { ...MARCH, note: "a later edit of another cell" }));
  const reply = await hub.refuses(() => ana.submit({ amount: "130" }), /Open the form again/);
  assert.deepEqual(reply.validation_errors, {
    amount: 'In the meantime it was changed to "120" by ben@example.com at 2031-03-04 11:05 Europe/Oslo.',
  });
  assert.equal(hub.logs.at(-1)?.outcome, "stale");
  assert.doesNotMatch(JSON.stringify(hub.logs), /120|ben@/);
  // Both meant the same value.
  assert.match((await ana.submit({ amount: "120.00" })).message, /Nothing changed/);
  assert.equal((await hub.rows()).length, 3);
  await judgeQueries(t, hub.bigquery);
});

test("an untouched cell stays exactly, an emptied one is cleared, and a blank with no memory is left alone", async (t) => {
  const columns = { status: { options: ["Old", "New"] }, level: { type: "INT64" }, text: "form", note: "form" };
  const before = await startRecords(t, plain(columns));
  succeeded(await before.send(ANA, { id: "1", status: "Old", text: "a\nb", note: "n" }));
  const stricter = { ...columns, status: { options: ["New"] }, level: { type: "INT64", default: 3, required: true } };
  const hub = await startRecords(t, plain(stricter), { bigquery: before.bigquery });
  const current = () => hub.view("current", "status level text note");
  const form = await hub.open(ANA, { id: "1" });
  assert.deepEqual(form.options("status"), ["(none)", "New", "Old (no longer offered)"]);
  succeeded(await form.submit({ text: "a\r\nb", note: "" }));
  assert.deepEqual(await current(), [["Old", null, "a\nb", null]]);
  succeeded(await hub.send(ANA, { id: "1", status: "Old", level: "4", text: " " }));
  assert.deepEqual(await current(), [["Old", 4, "a\nb", null]]);
  await hub.refuses(async () => (await hub.open(ANA, { id: "1" })).submit({ level: "" }), /Level: A value is required/);
  await hub.refuses(() => hub.send(ANA, { id: "2", status: "Old" }), /Status: Choose one of: New/);
  succeeded(await hub.send(ANA, { id: "2", note: "new" }));
  assert.deepEqual((await current())[1], [null, 3, null, "new"]);
});

test("a refusal names every bad cell, and a new record needs its required ones", async (t) => {
  const hub = await startRecords(
    t,
    plain({ a: { type: "INT64", min: 0 }, b: { type: "DATE" }, c: { required: true } }),
  );
  const reply = await hub.refuses(() => hub.send(ANA, { id: "1", a: "-1", b: "soon" }), /at least 0/);
  assert.deepEqual(Object.keys(reply.validation_errors), ["a", "b", "c"]);
  await hub.refuses(() => hub.send(ANA, { id: "1", c: "x", d: "y" }), /no field "d"/);
  await hub.refuses(() => hub.send(ANA, { c: "x" }), /Id: A value is required/);
  await hub.refuses(() => hub.send({}, { id: "1", c: "x" }), /user attribute email/);
});

test("a changed parent is held against its stored child, and a changed child against its stored parent", async (t) => {
  const city = { options: { table: "finance.orders", value: "customer", match: { region: "form.region" } } };
  const hub = await startRecords(t, plain({ region: "form", customer: city, note: "form" }));
  succeeded(await hub.send(ANA, { id: "1", region: "East", customer: "Acme" }));
  succeeded(await hub.send(ANA, { id: "1", customer: "Globex" }));
  await hub.refuses(
    () => hub.send(ANA, { id: "1", customer: "Initech" }),
    /Customer: This is not one of the options for this Region/,
  );
  await hub.refuses(() => hub.send(ANA, { id: "1", region: "West" }), /Customer: It is "Globex". This is not one/);
  await hub.bigquery.loadCsv("finance.orders", "order_id,customer,region\n3,Initech,West\n");
  hub.clock.advance(60_000);
  succeeded(await hub.send(ANA, { id: "1", region: "East", customer: "Globex", note: "its option is retired" }));
  succeeded(await hub.send(ANA, { id: "1", region: "West", customer: "Initech" }));
  await judgeQueries(t, hub.bigquery);
});

test("a key may be a label, is cleaned unless it is stored so, and outlives its option", async (t) => {
  const hub = await startRecords(t, { ...BUDGET, access_filter: undefined });
  succeeded(await hub.send(ANA, { cost_center: "support", month: "2031-03-15", amount: "1" }));
  succeeded(await hub.send(ANA, { cost_center: " CC20\u200e", month: "Mar 2031", note: "same" }));
  await hub.bigquery.loadCsv("finance.cost_centers", "code,name\nCC10,Sales\n");
  hub.clock.advance(60_000);
  succeeded(await hub.send(ANA, { cost_center: "CC20", month: "2031-03", amount: "2" }));
  assert.deepEqual(await hub.view("current", "cost_center month amount note"), [["CC20", "2031-03-01", "2", "same"]]);
  await hub.refuses(
    () => hub.send(ANA, { cost_center: "CC20", month: "2031-04", amount: "2" }),
    /not one of the options/,
  );

  const typed = await startRecords(t, [
    plain({ note: "form" }),
    plain({ id: "cell", note: "form" }, { name: "click-note" }),
  ]);
  succeeded(await typed.send({ ...ANA, value: "Globex " }, { note: "clicked" }, "click-note"));
  for (const id of ["Globex ", "Acme "]) succeeded(await typed.send(ANA, { id, note: "typed" }));
  assert.deepEqual(await typed.view("current", "id note"), [
    ["Acme", "typed"],
    ["Globex ", "typed"],
  ]);
});

test("a check sees the record as it will be, and an old fault in another cell does not stop a save", async (t) => {
  const action = plain({ low: { type: "INT64" }, high: { type: "INT64" }, note: "form" }, { also: "remove" });
  const lax = await startRecords(t, action);
  succeeded(await lax.send(ANA, { id: "bad", low: "5", high: "1" }));
  const seen: any[] = [];
  const check = (row: any, { action }: any) => {
    seen.push([action, row]);
    return row.note === "keep" ? "This one stays" : row.high < row.low ? { high: "Too low." } : undefined;
  };
  const hub = await startRecords(t, action, { bigquery: lax.bigquery, checks: { "edit-note": check } });
  succeeded(await hub.send(ANA, { id: "bad", note: "n" }));
  assert.deepEqual(seen[0], ["edit-note", { id: "bad", low: 5, high: 1, note: "n" }]);
  succeeded(await hub.send(ANA, { id: "good", low: "1", high: "2" }));
  await hub.refuses(() => hub.send(ANA, { id: "good", low: "3" }), /High: Too low/);
  succeeded(await lax.send(ANA, { id: "good", note: "keep" }));
  await hub.refuses(() => hub.send(ANA, { id: "good" }, "edit-note-remove"), /This one stays/);
  assert.equal(seen.at(-1)[0], "edit-note");
});

test("saves of one record take turns on an instance, and others do not wait", async (t) => {
  const hub = await startRecords(t, plain({ note: "form" }));
  succeeded(await hub.send(ANA, { id: "1", note: "start" }));
  const [ana, ben] = [await hub.open(ANA, { id: "1" }), await hub.open(BEN, { id: "1" })];
  const { opened, open } = gate();
  let held = false;
  hub.faults.addRest({ path: /queries/, before: () => opened, onHit: () => (held = true) });
  const first = ana.submit({ note: "Ana's" });
  await until(() => held);
  const second = ben.submit({ note: "Ben's" });
  succeeded(await hub.send(BEN, { id: "2", note: "another record" }));
  open();
  succeeded(await first);
  assert.match((await second).message, /changed to "Ana's" by ana@example.com/);
});

test("a save delivered again gets the first's reply on any instance, and a slow clock still stamps later", async (t) => {
  const hub = await startRecords(t, plain({ note: "form" }));
  const other = await startRecords(t, plain({ note: "form" }), { bigquery: hub.bigquery });
  other.clock.jump(-60_000);
  const deliver = (to: typeof hub) =>
    to.send(ANA, { id: "1", note: "old" }, "edit-note", { "x-looker-webhook-id": "w1" });
  const first = await deliver(hub);
  succeeded(await other.send(BEN, { id: "1", note: "new" }));
  assert.deepEqual(await deliver(other), first);
  assert.equal(other.logs.at(-1)?.outcome, "repeated");
  assert.deepEqual([await hub.view("current", "note"), (await hub.rows()).length], [[["new"]], 2]);
});

test("a lost reply counts once, and a failed read writes nothing", async (t) => {
  const hub = await startRecords(t, BUDGET);
  hub.faults.add({ table: hub.tableId, kind: "end", code: 14, afterStoring: true });
  succeeded(await hub.send(ANA, { ...MARCH, amount: "1" }));
  assert.deepEqual([(await hub.rows()).length, (await hub.rows("finance.budget_history")).length], [2, 1]);
  for (const skip of [0, 1]) {
    hub.faults.addRest({ path: /queries/, skip, status: 403, reason: "accessDenied" });
    await hub.refuses(
      () => hub.send(ANA, { ...MARCH, amount: "2" }),
      /^Nothing was saved\. finance\.(budget|closed_months) /,
    );
  }
});

test("actions that share a table each set their own columns, and stamps are set by every edit", async (t) => {
  const stamps = { at: "now", who: "user.email" };
  const hub = await startRecords(t, [
    plain({ note: "form", ...stamps }),
    plain({ status: { value: "done" } }, { name: "done" }),
    plain(
      { id: "field.id", amount: { type: "INT64", from: "field.amount", default: 9 }, note: "field.note" },
      { name: "load", rows: "each" },
    ),
  ]);
  succeeded(await hub.send(ANA, { id: "1", note: "mine" }));
  assert.match((await hub.send(BEN, { id: "1", note: "mine" })).message, /Nothing changed/);
  for (const words of [/Saved 1 record/, /Nothing changed/])
    assert.match((await hub.send(BEN, { id: "1" }, "done")).message, words);
  hub.clock.advance(1000);
  const rows = [
    ["1", 5, null],
    ["2", 1, "x"],
    ["2", null, "last"],
  ].map(([id, amount, note]) => ({ id, amount, note }));
  const queries = hub.queries();
  succeeded(await hub.execute({ ...pushed(rows), data: BEN }, {}, "load"));
  assert.equal(hub.queries(), queries);
  assert.deepEqual(await hub.view("current", "id note status amount who _edited_by"), [
    ["1", "mine", "done", 5, ANA.email, BEN.email],
    ["2", "last", null, null, null, BEN.email],
  ]);
  await judgeQueries(t, hub.bigquery);
});

test("every type keeps its value through another cell's edit, and can be cleared", async (t) => {
  const typed = {
    FLOAT64: "1.5",
    BOOL: "true",
    BYTES: "aGk=",
    JSON: '{"a":1}',
    TIME: "09:30:00",
    DATETIME: "2031-03-04 09:30:00",
    TIMESTAMP: "2031-03-04 09:30:00.123456",
    BIGNUMERIC: "1.25",
    "ARRAY<INT64>": "[1,2]",
    "STRUCT<a STRING>": '{"a":"x"}',
  };
  const names = Object.keys(typed).map((_, at) => `key_${at}`);
  const columns = Object.fromEntries(Object.keys(typed).map((type, at) => [names[at], { type }]));
  const hub = await startRecords(t, plain({ ...columns, "it's": "form", log_row: "form", state: "form" }));
  succeeded(
    await hub.send(ANA, { id: "1", ...Object.fromEntries(Object.values(typed).map((text, at) => [names[at], text])) }),
  );
  const stored = await hub.view("current", names.join(" "));
  succeeded(await (await hub.open(ANA, { id: "1" })).submit({ "it's": "x" }));
  assert.deepEqual([await hub.view("current", names.join(" ")), (await hub.rows()).at(-1)._set], [stored, ["it's"]]);
  await judgeQueries(t, hub.bigquery);
  succeeded(await (await hub.open(ANA, { id: "1" })).submit(Object.fromEntries(names.map((name) => [name, ""]))));
  assert.deepEqual((await hub.view("current", names.join(" ")))[0]?.flat(), Array(names.length - 1).fill(null));
});
