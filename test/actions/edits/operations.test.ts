import assert from "node:assert/strict";
import { test } from "node:test";
import { gate, until } from "../../support/clock";
import { post, succeeded } from "../../support/hub";
import { ANA, BEN, BUDGET, CLEO, startRecords } from "../../support/records";
import { judgeQueries } from "../../support/zetasql";

const MARCH = { cost_center: "CC10", month: "2031-03" };
const APPROVED = { ...BUDGET, approval: { allow: { finance_role: "approver" } } };
const offered = async (hub: any, user: object, operation: string) =>
  (await hub.open(user, {}, `budget-${operation}`)).field("edit").options;
const undoLast = async (hub: any, user: object) =>
  hub.send(user, { edit: (await offered(hub, user, "undo"))[0].name }, "budget-undo");
const decide = (hub: any, user: object, edit: string, decision: string) =>
  hub.send(user, { edit, decision }, "budget-review");

test("each way in is listed with the attributes that it needs, and opens for an admin's test", async (t) => {
  const hub = await startRecords(t, { ...BUDGET, triggers: ["cell", "lookml"], approval: { allow: { board: "yes" } } });
  const { integrations } = (await post(hub.url, {})).body;
  assert.deepEqual(
    integrations.map(({ name, params, supported_action_types }: any) => [
      name,
      supported_action_types.join(),
      params.map(({ name }: any) => name).join(),
    ]),
    [
      ["budget", "cell", "finance_role,cost_centers,email"],
      ["budget-remove", "cell", "finance_role,cost_centers,email"],
      ["budget-undo", "cell,query", "finance_role,cost_centers,email"],
      ["budget-review", "cell,query", "board,cost_centers,email"],
    ],
  );
  for (const { name } of integrations) assert.ok(Array.isArray(await hub.form({ test: true }, {}, name)), name);
  assert.equal(hub.queries(), 0);
  const byLookml = (name: string) =>
    post(`${hub.url}/actions/${name}/form`, { data: { ...ANA, hub_token: "test-token" } }, {});
  assert.deepEqual([(await byLookml("budget-remove")).status, (await byLookml("budget-undo")).status], [200, 401]);
});

test("a removal shows what goes, is stale if any cell changed, and a record made again starts empty", async (t) => {
  const hub = await startRecords(t, BUDGET);
  await hub.refuses(() => hub.send(ANA, MARCH, "budget-remove"), /no such record/);
  succeeded(await hub.send(ANA, { ...MARCH, amount: "5" }));
  const form = await hub.open(ANA, MARCH, "budget-remove");
  const editing = await hub.open(BEN, MARCH);
  assert.deepEqual(
    form.fields.map(({ name }) => name),
    ["cost_center", "month", "_seen"],
  );
  assert.match(form.options("_seen")[0] as string, /^Remove the record, with Amount "5"\. Last edited by ana@/);
  succeeded(await hub.send(BEN, { ...MARCH, note: "keep" }));
  await hub.refuses(() => form.submit(), /Note: In the meantime it was changed to "keep" by ben@/);
  await hub.refuses(() => form.submit({ cost_center: "CC20" }), /another record/);
  succeeded(await (await hub.open(ANA, MARCH, "budget-remove")).submit());
  assert.deepEqual(await hub.rows("finance.budget_current"), []);
  await hub.refuses(() => editing.submit({ note: "late" }), /this record was removed by ana@/);
  succeeded(await hub.send(ANA, { ...MARCH, note: "again" }));
  assert.deepEqual(await hub.view("current", "amount note"), [[null, "again"]]);
});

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
  for (const form of [
    { amount: "1" },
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

test("of rival decisions on two instances, the later is told that it lost", async (t) => {
  const hub = await startRecords(t, APPROVED);
  const other = await startRecords(t, APPROVED, { bigquery: hub.bigquery });
  succeeded(await hub.send(ANA, { ...MARCH, amount: "5" }));
  const [{ name }] = await offered(hub, CLEO, "review");
  const { opened, open } = gate();
  let held = false;
  other.clock.advance(1000);
  hub.faults.add({ kind: "hold", until: opened, onHit: () => (held = true) });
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
