import assert from "node:assert/strict";
import { test } from "node:test";
import { succeeded } from "../../support/hub";
import { ANA, BEN, BUDGET, startRecords } from "../../support/records";
import { judgeQueries } from "../../support/zetasql";
import { MARCH, offered, undoLast } from "./helpers";

test("an undo saves the earlier values, removes what a save made and restores what it removed", async (t) => {
  const hub = await startRecords(t, BUDGET);
  const current = () => hub.view("current", "amount note");
  succeeded(await hub.send(ANA, { ...MARCH, amount: "1" }));
  succeeded(await hub.send(ANA, { ...MARCH, amount: "2" }));
  succeeded(await hub.send(BEN, { ...MARCH, note: "Ben's" }));
  const [second, first] = await offered(hub, { ...ANA, email: "Ana@Example.com" }, "undo");
  assert.equal(second.label, '2031-03-04 09:05 UTC: CC10, 2031-03-01: set Amount to "2"');
  await hub.refuses(() => hub.send(BEN, { edit: second.name }, "budget-undo"), /not one of your saves/);
  succeeded(await hub.send(ANA, { edit: second.name }, "budget-undo"));
  assert.deepEqual(await current(), [["1", "Ben's"]]);
  await hub.refuses(
    () => hub.send(ANA, { edit: first.name }, "budget-undo"),
    /Note: In the meantime it was changed to "Ben's"/,
  );

  succeeded(await hub.send(ANA, MARCH, "budget-remove"));
  succeeded(await undoLast(hub, ANA));
  assert.deepEqual(await current(), [["1", "Ben's"]]);
  succeeded(await undoLast(hub, BEN));
  succeeded(await hub.send(ANA, { edit: first.name }, "budget-undo"));
  assert.deepEqual(await current(), []);
  succeeded(await hub.send(BEN, { ...MARCH, note: "made again" }));
  await hub.refuses(() => undoLast(hub, ANA), /made again by ben@/);
  // Her saves are of records that are no longer hers.
  assert.deepEqual(await offered(hub, { ...ANA, cost_centers: "CC2%,-CC29" }, "undo"), []);
  await judgeQueries(t, hub.bigquery);
});

test("an action that lacks some columns undoes only its own, and removes nothing", async (t) => {
  const part = (name: string, column: string) => ({
    name,
    table: "finance.budget",
    write: "edit",
    key: "id",
    also: "undo",
    columns: { id: "form", [column]: "form" },
  });
  const hub = await startRecords(t, [part("budget", "note"), part("set-status", "status")]);
  succeeded(await hub.send(ANA, { id: "1", note: "n" }));
  succeeded(await hub.send(ANA, { id: "1", status: "s" }, "set-status"));
  assert.equal((await offered(hub, ANA, "undo")).length, 1);
  succeeded(await undoLast(hub, ANA));
  assert.deepEqual(await hub.view("current", "note status"), [[null, "s"]]);
});

test("an undo puts back what a constant replaced, unless that cell has changed since", async (t) => {
  const shared = { table: "finance.budget", write: "edit", key: ["id"] };
  const hub = await startRecords(t, [
    { ...shared, name: "budget", also: ["undo"], columns: { id: "form", status: { value: "Closed" }, note: "form" } },
    { ...shared, name: "set-status", columns: { id: "form", status: "form", note: "form" } },
  ]);
  succeeded(await hub.send(BEN, { id: "1", status: "Open", note: "first" }, "set-status"));
  succeeded(await hub.send(ANA, { id: "1", note: "second" }));
  succeeded(await undoLast(hub, ANA));
  assert.deepEqual(await hub.view("current", "status note"), [["Open", "first"]]);

  succeeded(await hub.send(ANA, { id: "1", note: "third" }));
  succeeded(await hub.send(BEN, { id: "1", status: "Fraud" }, "set-status"));
  await hub.refuses(() => undoLast(hub, ANA), /Status: In the meantime it was changed to "Fraud" by ben/);
});
