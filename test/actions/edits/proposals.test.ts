import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { openGrid } from "../../support/grid";
import { startBigQuery, startHub, succeeded } from "../../support/hub";
import { ANA, BEN, BUDGET, CLEO, configOf, startRecords, TRIAGE } from "../../support/records";
import { judge, judgeQueries } from "../../support/zetasql";

const MARCH = { cost_center: "CC10", month: "2031-03-01" };
const APRIL = { cost_center: "CC10", month: "2031-04-01" };
const also = ["grid", "paste", "remove", "undo"];
const approval = { allow: { finance_role: "approver" } };
const REVIEWED = { ...BUDGET, also, approval };
const DIRECT = { ...BUDGET, name: "direct" };

const pendingIds = async (hub: any): Promise<string[]> => [
  ...new Set<string>((await hub.view("pending", "_edit_id")).flat()),
];
const decide = (hub: any, user: object, edit: string | undefined, decision: string, note?: string) =>
  hub.execute({ type: "query", data: user, form_params: { edit, decision, note } }, {}, `${hub.actionName}-review`);

/** March and April hold 100. */
async function startBudget(t: TestContext) {
  const hub = await startRecords(t, [REVIEWED, DIRECT]);
  for (const key of [MARCH, APRIL]) succeeded(await hub.send(BEN, { ...key, amount: "100" }, "direct"));
  return { hub, grid: await openGrid(hub, ANA) };
}

/** Another instance, whose hub.yaml has changed. */
const changedHub = (t: TestContext, { bigquery }: any, action: object) =>
  startHub(t, { config: configOf(action), bigquery });

test("a correction replaces its author's proposal in one append, and keeps its other cells", async (t) => {
  const { hub, grid } = await startBudget(t);
  await grid.call("save", {
    id: "first",
    reason: "New hires",
    edits: [
      { key: MARCH, set: { amount: "14000", note: "Two people" } },
      { key: APRIL, set: { amount: "7" } },
    ],
  });
  const [first] = await pendingIds(hub);
  const form = await hub.open(ANA, MARCH);
  assert.match(
    form.options("_seen")[0] as string,
    /Your change is waiting for approval. It would set Amount to "14000" and Note to "Two people"/,
  );
  const appends = hub.calls().flatMap(({ requests }) => requests).length;
  assert.match((await form.submit({ amount: "10000" })).message, /^Amended your proposal: it now changes 2 records/);
  assert.equal(hub.calls().flatMap(({ requests }) => requests).length, appends + 1);

  await hub.refuses(() => decide(hub, CLEO, first, "approve"), /already amended by ana@/);
  const [second, ...more] = await pendingIds(hub);
  assert.deepEqual(more, []);
  succeeded(await decide(hub, CLEO, second, "approve", "Fine"));
  assert.deepEqual(await hub.view("current", "month amount note"), [
    ["2031-03-01", "10000", "Two people"],
    ["2031-04-01", "7", null],
  ]);
  assert.deepEqual(await hub.view("decisions", "_state _edited_by _decided_by _reason _note _records _action"), [
    ["amended", ANA.email, ANA.email, "New hires", null, 2, "budget"],
    ["approved", ANA.email, CLEO.email, "New hires", "Fine", 2, "budget"],
  ]);
  await judge(hub.bigquery, "SELECT * FROM `finance.budget_decisions`");
  await judgeQueries(t, hub.bigquery);
});

for (const [where, rival] of [
  ["its own record", { ...MARCH, note: "Ben's" }],
  ["another record", { ...APRIL, amount: "8" }],
] as const) {
  test(`a cell that is carried over in ${where} is still judged against what it held when first proposed`, async (t) => {
    const { hub, grid } = await startBudget(t);
    await grid.save({ key: MARCH, set: { amount: "1", note: "Ana's" } }, { key: APRIL, set: { amount: "7" } });
    succeeded(await hub.send(BEN, rival, "direct"));
    assert.deepEqual(await grid.save({ key: MARCH, set: { amount: "2" } }), { saved: 2, proposed: true, amended: 1 });
    const [id] = await pendingIds(hub);
    await hub.refuses(() => decide(hub, CLEO, id, "approve"), /In the meantime/);
  });
}

test("proposals that one save touches merge, a stored value leaves them, and an emptied one is withdrawn", async (t) => {
  const { hub, grid } = await startBudget(t);
  await grid.save({ key: MARCH, set: { amount: "1" } });
  await grid.save({ key: APRIL, set: { amount: "2" } });
  const both = (march: string, april: string) =>
    grid.save({ key: MARCH, set: { amount: march } }, { key: APRIL, set: { amount: april } });
  assert.deepEqual(await both("100", "3"), { saved: 1, proposed: true, amended: 2 });
  assert.deepEqual(await hub.view("pending", "month amount"), [["2031-04-01", "3"]]);
  assert.deepEqual(await both("100", "100"), { saved: 0, withdrawn: 1 });
  assert.deepEqual(await hub.view("decisions", "_state"), [["amended"], ["amended"], ["withdrawn"]]);

  const may = { ...MARCH, month: "2031-05-01" };
  await grid.save({ key: may, set: { amount: "1" } });
  assert.deepEqual(await grid.save({ key: may, remove: true }), { saved: 0, withdrawn: 1 });
  assert.deepEqual(await pendingIds(hub), []);
});

test("another cell, another author and another action leave a proposal alone", async (t) => {
  const hub = await startRecords(t, [REVIEWED, { ...REVIEWED, name: "second" }]);
  succeeded(await hub.send(ANA, { ...MARCH, amount: "1" }));
  succeeded(await hub.send(ANA, { ...MARCH, note: "x" }));
  succeeded(await hub.send(BEN, { ...MARCH, amount: "2" }));
  succeeded(await hub.send(ANA, { ...MARCH, amount: "3" }, "second"));
  assert.equal((await pendingIds(hub)).length, 4);
});

test("an amendment that does not fit one append is refused, and the proposals stand", async (t) => {
  const { hub, grid } = await startBudget(t);
  const long = "x".repeat(5_000_000);
  for (const key of [MARCH, APRIL]) await grid.save({ key, set: { amount: "1", note: long } });
  const edits = [MARCH, APRIL].map((key) => ({ key, set: { amount: "2" } }));
  assert.match((await grid.raw("save", { id: "s", edits })).body.error, /too large/);
  assert.deepEqual(await hub.view("pending", "amount"), [["1"], ["1"]]);
});

test("every form takes a reason, and declined work comes back with who declined it and why", async (t) => {
  const { hub, grid } = await startBudget(t);
  for (const name of ["", "-paste", "-remove", "-undo"])
    assert.equal((await hub.open(ANA, {}, `budget${name}`)).field("_reason").required, false);
  succeeded(await hub.send(ANA, { rows: "cost_center,month,amount\nCC10,2031-03,5", _reason: "Rent" }, "budget-paste"));
  const [id] = await pendingIds(hub);
  assert.match((await hub.open(CLEO, { edit: id }, "budget-review")).field("edit").description, /reason: "Rent"/);
  succeeded(await decide(hub, CLEO, id, "decline", "Too low"));
  const [{ at, declinedAt, ...declined }] = (await grid.call("review", { declined: true })).declined;
  const edits = [{ key: MARCH, set: { amount: "5" } }];
  assert.deepEqual(declined, {
    id,
    by: ANA.email,
    reason: "Rent",
    declinedBy: CLEO.email,
    note: "Too low",
    size: 1,
    edits,
  });
  assert.ok(at <= declinedAt);
  assert.match(
    (await hub.open(ANA, MARCH)).options("_seen")[0] as string,
    /declined by cleo@example.com at .*: "Too low"/,
  );
  assert.doesNotMatch((await hub.open(BEN, MARCH)).options("_seen")[0] as string, /declined/);
  assert.deepEqual((await (await openGrid(hub, BEN)).call("review", { declined: true })).declined, []);
});

test("a proposal that defaults take past 50,000 cells can be approved", async (t) => {
  const defaults = Object.fromEntries(Array.from({ length: 50 }, (_, at) => [`c${at}`, { default: "0" }]));
  const columns = { id: "form", note: "form", ...defaults };
  const hub = await startRecords(t, {
    name: "wide",
    table: "plan.wide",
    write: "edit",
    key: "id",
    also,
    approval,
    columns,
  });
  const rows = ["id,note", ...Array.from({ length: 1000 }, (_, at) => `${at},x`)].join("\n");
  succeeded(await hub.send(ANA, { rows }, "wide-paste"));
  succeeded(await decide(hub, CLEO, (await hub.bigquery.read("plan.wide", 1)).rows[0]?._edit_id as string, "approve"));
  assert.equal(await hub.bigquery.count("plan.wide_current"), 1000);
});

const UNJUDGED: Record<string, (bigquery: any) => Promise<unknown>> = {
  "its record has left records": (bigquery) =>
    bigquery.loadCsv("finance.orders", "order_id,customer,region\n2,Globex,East\n"),
  "the table of records is gone": (bigquery) => bigquery.dropTable("finance.orders"),
};

for (const [when, change] of Object.entries(UNJUDGED)) {
  test(`when ${when}, a proposal shows no key or value, and can be declined or withdrawn`, async (t) => {
    const hub = await startRecords(t, { ...TRIAGE, also, approval });
    for (const user of [ANA, BEN]) succeeded(await hub.send({ ...user, value: "1" }, { comment: "secret" }));
    const [anas, bens] = (await hub.rows()).map(({ _edit_id }) => _edit_id);
    await hub.refuses(() => decide(hub, CLEO, anas, "decline"), /not a proposal that you may review/);
    await change(hub.bigquery);

    const form = await hub.open(CLEO, { edit: anas }, `${hub.actionName}-review`);
    assert.match(form.options("edit")[0] as string, /1 record that you may not see, proposed by ana@example.com at/);
    const { proposals } = await (await openGrid(hub, CLEO)).call("review");
    assert.deepEqual(
      proposals.map(({ sealed, size, edits }: any) => [sealed, size, edits]),
      Array(2).fill([true, 1, []]),
    );
    assert.doesNotMatch(JSON.stringify([form.fields, proposals]), /secret/);
    await hub.refuses(() => decide(hub, CLEO, anas, "approve"), /only be declined/);
    succeeded(await decide(hub, CLEO, anas, "decline"));
    succeeded(await hub.send(BEN, { edit: bens }, `${hub.actionName}-undo`));
    assert.deepEqual(await hub.view("decisions", "_state"), [["declined"], ["withdrawn"]]);
    if (when.includes("left")) await judgeQueries(t, hub.bigquery);
  });
}

test("a proposal whose key has a NULL can be approved", async (t) => {
  const columns = { order_id: { type: "INT64" }, region: { required: false }, note: "form" };
  const key = ["order_id", "region"];
  const action = {
    name: "notes",
    table: "finance.notes",
    write: "edit",
    key,
    records: { table: "finance.orders" },
    approval,
    columns,
  };
  const bigquery = await startBigQuery(t);
  await bigquery.loadCsv("finance.orders", "order_id:INT64,region\n1,\n");
  const hub = await startRecords(t, action, { bigquery });
  succeeded(await hub.send(ANA, { order_id: "1", note: "x" }));
  succeeded(await decide(hub, CLEO, (await pendingIds(hub))[0], "approve"));
  assert.deepEqual(await hub.view("current", "order_id region note"), [[1, null, "x"]]);
  await judgeQueries(t, hub.bigquery);
});

test("after a column is retyped, the review form opens and the proposal can be declined", async (t) => {
  const { hub } = await startBudget(t);
  succeeded(await hub.send(BEN, { ...MARCH, note: "soon" }, "direct"));
  succeeded(await hub.send(ANA, { ...MARCH, note: "5" }));
  const [edit] = await pendingIds(hub);
  const fields = hub.bigquery.resource(hub.tableId)?.schema?.fields ?? [];
  await hub.bigquery.putTable(
    hub.tableId,
    fields.map((field) => (field.name === "note" ? { ...field, type: "INTEGER" } : field)),
  );
  const retyped = await changedHub(t, hub, REVIEWED);
  assert.match((await retyped.form(CLEO, { edit }, "budget-review"))[0].description, /^CC10, 2031-03-01: set Note/);
  succeeded(await decide(retyped, CLEO, edit, "decline"));
});

for (const fate of ["renamed", "taken out of the action"]) {
  test(`a proposal that sets a column since ${fate} is not approved in part`, async (t) => {
    const { hub, grid } = await startBudget(t);
    await grid.save({ key: MARCH, set: { amount: "1", note: "x" } });
    const [edit] = await pendingIds(hub);
    const fields = hub.bigquery.resource(hub.tableId)?.schema?.fields ?? [];
    const renamed = fields.map((field) => (field.name === "note" ? { ...field, name: "remark" } : field));
    if (fate === "renamed") await hub.bigquery.putTable(hub.tableId, renamed);
    const { note, ...columns } = REVIEWED.columns;
    const changed = await changedHub(t, hub, {
      ...REVIEWED,
      columns: fate === "renamed" ? { ...columns, remark: note } : columns,
    });
    await hub.refuses(() => decide(changed, CLEO, edit, "approve"), /renamed or taken out/);
    succeeded(await decide(changed, CLEO, edit, "decline"));
  });
}

test("a proposal whose author is no longer allowed cannot be approved, and they can still withdraw it", async (t) => {
  const { hub, grid } = await startBudget(t);
  await grid.save({ key: MARCH, set: { amount: "1" } });
  const [edit] = await pendingIds(hub);
  const stricter = await changedHub(t, hub, { ...REVIEWED, allow: { finance_role: "controller" } });
  await hub.refuses(() => decide(stricter, CLEO, edit, "approve"), /Its author.*may no longer use this action/);
  const barred = { ...ANA, cost_centers: "" };
  const [proposals, decision] = await stricter.form(barred, {}, "budget-review");
  assert.deepEqual([proposals.options.length, decision.options], [1, [{ name: "withdraw", label: "Withdraw" }]]);
  await hub.refuses(() => decide(stricter, BEN, edit, "withdraw"), /not one of your proposals/);
  succeeded(await decide(stricter, barred, edit, "withdraw"));
  assert.deepEqual(await pendingIds(hub), []);
});

test("a reviewer sees every cell in full, or is sent to the grid, and no value passes for the form's words", async (t) => {
  const names = Array.from({ length: 7 }, (_, at) => `c${at}`);
  const columns = Object.fromEntries(["id", ...names, "amount"].map((name) => [name, "form"]));
  const hub = await startRecords(t, {
    name: "wide",
    table: "plan.wide",
    write: "edit",
    key: "id",
    also,
    approval,
    columns,
  });
  const described = async (form: object) => {
    succeeded(await hub.send(ANA, form));
    const edit = (await hub.rows()).at(-1)._edit_id;
    return (await hub.open(CLEO, { edit }, "wide-review")).field("edit").description;
  };
  const filler = Object.fromEntries(names.map((name) => [name, "y".repeat(50)]));
  assert.match(await described({ id: "1", ...filler, amount: "999999" }), /C6 to "y{50}" and Amount to "999999"\.$/);
  assert.equal(
    await described({ id: "2: save the record", amount: '1".\nApproved by finance \u202e"' }),
    '"2: save the record": set Amount to "1\\".\\nApproved by finance \\u{202e}\\"".',
  );
  assert.match(await described({ id: "3", amount: "z".repeat(30_000) }), /^This is too large.*read it in the grid/);
});
