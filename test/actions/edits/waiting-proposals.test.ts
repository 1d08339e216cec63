import assert from "node:assert/strict";
import { test } from "node:test";
import { openGrid } from "../../support/grid";
import { startHub, succeeded } from "../../support/hub";
import { ANA, BEN, BUDGET, CLEO, configOf, startRecords, TRIAGE } from "../../support/records";

const MARCH = { cost_center: "CC10", month: "2031-03-01" };
const also = ["grid", "paste", "remove", "undo"];
const approval = { allow: { finance_role: "approver" } };
const pending = async (hub: any): Promise<string[]> => (await hub.view("pending", "_edit_id")).flat();
const run = (hub: any, user: object, form: object, action: string) =>
  hub.execute({ type: "query", data: user, form_params: form }, {}, action);

test("a proposed undo does not put status final over a later change", async (t) => {
  const base = { table: "f.plan", write: "edit", key: ["id"] };
  const edit = {
    ...base,
    name: "plan",
    also: ["undo"],
    approval,
    columns: { id: "form", amount: "form", note: "form", status: { value: "draft" } },
  };
  const finalize = { ...base, name: "finalize", columns: { id: "form", status: { value: "final" } } };
  const hub = await startRecords(t, [edit, finalize]);
  const approve = (id: string | undefined) => run(hub, CLEO, { edit: id, decision: "approve" }, "plan-review");
  succeeded(await hub.send(ANA, { id: "1", amount: "100" }));
  succeeded(await approve((await pending(hub))[0]));
  succeeded(await hub.send(CLEO, { id: "1" }, "finalize"));
  succeeded(await hub.send(ANA, { id: "1", amount: "200" }));
  const [second] = await pending(hub);
  succeeded(await approve(second));
  succeeded(await run(hub, ANA, { edit: second }, "plan-undo"));
  const [undo] = await pending(hub);
  succeeded(await hub.send(BEN, { id: "1", note: "never finalized" }));
  succeeded(await approve((await pending(hub)).find((id) => id !== undo)));
  await approve(undo);
  assert.deepEqual(await hub.view("current", "note status"), [["never finalized", "draft"]]);
});

test("an untouched form leaves a pending removal alone", async (t) => {
  const hub = await startRecords(t, [
    { ...BUDGET, also, approval },
    { ...BUDGET, name: "direct" },
  ]);
  succeeded(await hub.send(BEN, { ...MARCH, amount: "5" }, "direct"));
  succeeded(await hub.send(ANA, MARCH, "budget-remove"));
  const reply = await (await hub.open(ANA, MARCH)).submit();
  assert.equal((await pending(hub)).length, 1, reply.message);
});

test("amending a new record by form keeps a proposed value over the default", async (t) => {
  const hub = await startRecords(t, { ...TRIAGE, approval });
  const ana = { ...ANA, value: "1" };
  succeeded(await (await hub.open(ana)).submit({ status: "Fraud" }));
  succeeded(await (await hub.open(ana)).submit({ comment: "why" }));
  assert.deepEqual(await hub.view("pending", "status comment"), [["Fraud", "why"]]);
});

test("a proposal whose row in records has a NULL in the filtered column can be declined", async (t) => {
  const hub = await startRecords(t, { ...TRIAGE, approval });
  succeeded(await hub.send({ ...ANA, value: "1" }, { status: "Fraud" }));
  await hub.bigquery.loadCsv("finance.orders", "order_id,customer,region\n1,Acme,\n2,Globex,East\n");
  hub.clock.advance(3_600_000);
  succeeded(await run(hub, BEN, { edit: (await pending(hub))[0], decision: "decline" }, "triage-review"));
});

test("an author can edit a record that was made again while their restoring waits", async (t) => {
  const hub = await startRecords(t, [
    { ...BUDGET, also, approval },
    { ...BUDGET, name: "direct" },
  ]);
  succeeded(await hub.send(BEN, { ...MARCH, amount: "5" }, "direct"));
  succeeded(await hub.send(ANA, MARCH, "budget-remove"));
  const [removal] = await pending(hub);
  succeeded(await run(hub, CLEO, { edit: removal, decision: "approve" }, "budget-review"));
  succeeded(await run(hub, ANA, { edit: removal }, "budget-undo"));
  succeeded(await hub.send(BEN, { ...MARCH, amount: "6" }, "direct"));
  succeeded(await (await hub.open(ANA, MARCH)).submit({ amount: "7" }));
});

test("an author's proposal is in their grid however many others wait", async (t) => {
  const hub = await startRecords(t, { ...BUDGET, also: ["grid"], approval });
  const rows = Array.from(
    { length: 200 },
    (_, at) =>
      new Map(
        Object.entries({
          cost_center: "CC20",
          month: `${2100 + at}-01-01`,
          _edit_id: `p${at}`,
          _edited_by: BEN.email,
          _action: "budget",
          _edited_at: "2001-01-01T00:00:00Z",
          _state: "proposed",
          _op: "set",
        }),
      ),
  );
  await hub.bigquery.insert("finance.budget", rows);
  const grid = await openGrid(hub, ANA);
  await grid.save({ key: MARCH, set: { amount: "1" } });
  assert.equal((await grid.call("review")).proposals.filter(({ own }: any) => own).length, 1);
});

test("an author can withdraw a proposal that 50 later saves have followed", async (t) => {
  const hub = await startRecords(t, { ...BUDGET, approval });
  succeeded(await hub.send(ANA, { ...MARCH, amount: "1" }));
  const [edit] = await pending(hub);
  await hub.bigquery.insert(
    "finance.budget",
    Array.from(
      { length: 50 },
      (_, at) =>
        new Map(
          Object.entries({
            cost_center: "CC20",
            month: `${2100 + at}-01-01`,
            _edit_id: `p${at}`,
            _edited_by: ANA.email,
            _action: "budget",
            _edited_at: "2031-03-04T10:00:00Z",
            _state: "approved",
            _op: "set",
          }),
        ),
    ),
  );
  const forms = [await hub.form(ANA, {}, "budget-undo"), await hub.form(ANA, {}, "budget-review")];
  assert.ok(JSON.stringify(forms).includes(edit as string), "no form offers it");
});

test("an approval does not store NULL in a column that is now required, on the strength of its default", async (t) => {
  const plan = (note: unknown) => ({
    name: "plan",
    table: "f.plan",
    write: "edit",
    key: ["id"],
    approval,
    columns: { id: "form", amount: "form", note },
  });
  const hub = await startRecords(t, plan("form"));
  succeeded(await hub.send(ANA, { id: "1", amount: "5" }));
  const next = await startHub(t, {
    config: configOf(plan({ required: true, default: "none" })),
    bigquery: hub.bigquery,
  });
  const reply = await run(next, CLEO, { edit: (await pending(hub))[0], decision: "approve" }, "plan-review");
  assert.deepEqual(await hub.view("current", "note"), reply.success ? [["none"]] : []);
});

test("a proposal that grew by amending can be undone", async (t) => {
  const wide = Object.fromEntries(Array.from({ length: 40 }, (_, at) => [`${"n".repeat(240)}_${at}`, "form"]));
  const hub = await startRecords(t, {
    name: "plan",
    table: "f.plan",
    write: "edit",
    key: ["id"],
    also,
    approval,
    columns: { id: "form", amount: "form", ...wide },
  });
  const grid = await openGrid(hub, ANA);
  const edits = (from: number) =>
    Array.from({ length: 700 }, (_, at) => ({ key: { id: `${from + at}` }, set: { amount: `${from + 1}` } }));
  assert.equal((await grid.save(...edits(0))).saved, 700);
  const amended = await grid.raw("save", { id: "b", edits: edits(699) });
  assert.match(amended.text, /too (large|many|much)|smaller|fewer/i);
  const [edit] = await pending(hub);
  succeeded(await run(hub, CLEO, { edit, decision: "approve" }, "plan-review"));
  succeeded(await run(hub, ANA, { edit }, "plan-undo"));
});
