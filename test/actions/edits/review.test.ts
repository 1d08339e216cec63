import assert from "node:assert/strict";
import { test } from "node:test";
import { gate, until } from "../../support/clock";
import { succeeded } from "../../support/hub";
import { ANA, BEN, BUDGET, CLEO, startRecords } from "../../support/records";
import { judgeQueries } from "../../support/zetasql";
import { MARCH, offered, undoLast } from "./helpers";

const APPROVED = { ...BUDGET, approval: { allow: { finance_role: "approver" } } };
const decide = (hub: any, user: object, edit: string, decision: string) =>
  hub.send(user, { edit, decision }, "budget-review");

test("a proposal counts once someone else approves it, and the first decision stands", async (t) => {
  const hub = await startRecords(t, APPROVED);
  assert.match((await hub.send(BEN, { ...MARCH, amount: "5" })).message, /^Proposed/);
  succeeded(await hub.send(ANA, { ...MARCH, cost_center: "CC20", amount: "6" }));
  assert.deepEqual(await hub.rows("finance.budget_current"), []);
  assert.deepEqual(await hub.view("pending", "cost_center amount _set _edited_by"), [
    ["CC10", "5", ["amount"], BEN.email],
    ["CC20", "6", ["amount"], ANA.email],
  ]);
  assert.match((await hub.open(ANA, MARCH)).options("_seen")[0] as string, /A change by ben@example.com is waiting/);

  const [[bens, ...others], [anas]] = [await offered(hub, CLEO, "review"), await offered(hub, BEN, "review")];
  assert.deepEqual(others, []);
  assert.match(
    (await hub.open(CLEO, { edit: bens.name }, "budget-review")).field("edit").description,
    /^CC10, 2031-03-01: set Amount to "5"/,
  );
  await hub.refuses(() => decide(hub, { ...BEN, email: "BEN@example.com" }, bens.name, "approve"), /your own proposal/);
  await hub.refuses(() => decide(hub, ANA, bens.name, "approve"), /not allowed/);
  await hub.refuses(() => decide(hub, CLEO, anas.name, "decline"), /not a proposal that you may review/);
  await hub.refuses(() => decide(hub, CLEO, bens.name, "maybe"), /approve or decline/);
  succeeded(await decide(hub, CLEO, bens.name, "approve"));
  await hub.refuses(() => decide(hub, CLEO, bens.name, "decline"), /already approved by cleo@/);
  succeeded(await hub.send(BEN, { edit: anas.name, decision: "decline", note: "Too much" }, "budget-review"));
  assert.deepEqual(await hub.view("history", "amount _edited_by _approved_by"), [["5", BEN.email, CLEO.email]]);
  assert.deepEqual([await hub.rows("finance.budget_pending"), (await hub.rows()).at(-1)._note], [[], "Too much"]);

  assert.match((await undoLast(hub, BEN)).message, /^Proposed/);
  assert.deepEqual(await hub.view("pending", "_op"), [["remove"]]);
  assert.match((await undoLast(hub, BEN)).message, /^Withdrew/);
  assert.deepEqual([await hub.view("current", "amount"), await hub.rows("finance.budget_pending")], [[["5"]], []]);
  await judgeQueries(t, hub.bigquery);
});

test("approving checks staleness, locks and the proposer's own options again", async (t) => {
  const customer = { options: { table: "finance.orders", value: "customer", match: { region: "user.regions" } } };
  const hub = await startRecords(t, { ...APPROVED, columns: { ...BUDGET.columns, customer } });
  succeeded(await hub.send(BEN, { ...MARCH, amount: "1" }));
  for (const form of [
    { amount: "2" },
    { customer: "Acme" },
    { customer: "Globex", month: "2031-05" },
    { amount: "3", month: "2031-04" },
  ])
    succeeded(await hub.send(ANA, { ...MARCH, ...form }));
  const [one, two, acme, globex, april] = (await offered(hub, CLEO, "review")).map(({ name }: any) => name);
  succeeded(await decide(hub, CLEO, two, "approve"));
  assert.deepEqual(
    (await offered(hub, CLEO, "review")).map(({ label }: any) => label.startsWith("[out of date]")),
    [true, false, false, false],
  );
  await hub.refuses(() => decide(hub, CLEO, one, "approve"), /Amount: In the meantime it was changed to "2" by ana@/);
  succeeded(await decide(hub, CLEO, acme, "approve"));
  assert.deepEqual(await hub.view("current", "amount customer"), [["2", "Acme"]]);

  await hub.bigquery.loadCsv("finance.closed_months", "month\n2031-04-01\n");
  await hub.bigquery.loadCsv("finance.orders", "order_id,customer,region\n2,Globex,West\n");
  hub.clock.advance(60_000);
  await hub.refuses(() => decide(hub, CLEO, april, "approve"), /That month is closed/);
  await hub.refuses(() => decide(hub, CLEO, globex, "approve"), /Customer: This is not one of the options/);
  succeeded(await decide(hub, CLEO, april, "decline"));
});

test("of rival decisions on two instances that take no turns, the later is told that it lost", async (t) => {
  const hub = await startRecords(t, APPROVED);
  const other = await startRecords(t, APPROVED, { bigquery: hub.bigquery });
  await hub.bigquery.dropTable("finance.budget_claims");
  succeeded(await hub.send(ANA, { ...MARCH, amount: "5" }));
  const [{ name }] = await offered(hub, CLEO, "review");
  const { opened, open } = gate();
  let held = false;
  other.clock.advance(1000);
  hub.faults.add({ table: hub.tableId, kind: "hold", until: opened, onHit: () => (held = true) });
  const approval = decide(other, BEN, name, "approve");
  await until(() => held);
  succeeded(await decide(hub, CLEO, name, "decline"));
  open();
  assert.match((await approval).message, /already declined by cleo@/);
  assert.deepEqual(await hub.rows("finance.budget_current"), []);
});

test("a proposal that would change no cell any more neither brings back a removed record nor passes a lock", async (t) => {
  const hub = await startRecords(t, [APPROVED, { ...BUDGET, name: "direct" }]);
  const APRIL = { ...MARCH, month: "2031-04" };
  for (const key of [MARCH, APRIL]) succeeded(await hub.send(ANA, { ...key, amount: "1" }, "direct"));
  succeeded(await (await hub.open(ANA, MARCH)).submit({ amount: "" }));
  succeeded(await hub.send(ANA, { ...APRIL, amount: "2" }));
  succeeded(await hub.send(BEN, MARCH, "direct-remove"));
  succeeded(await hub.send(BEN, { ...APRIL, amount: "2" }, "direct"));
  await hub.bigquery.loadCsv("finance.closed_months", "month:DATE\n2031-04-01\n");
  const [clearing, locked] = await offered(hub, CLEO, "review");
  await hub.refuses(() => decide(hub, CLEO, clearing.name, "approve"), /this record was removed by ben@/);
  await hub.refuses(() => decide(hub, CLEO, locked.name, "approve"), /That month is closed/);
  assert.match(clearing.label, /^\[out of date\]/);
});
