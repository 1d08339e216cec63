import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { openGrid } from "../../support/grid";
import { startHub, succeeded } from "../../support/hub";
import { ANA, BEN, configOf, Dialog, startRecords } from "../../support/records";
import { judgeQueries } from "../../support/zetasql";

function planOf(key: object, more: object = {}) {
  return {
    name: "plan",
    table: "plan.cells",
    write: "edit",
    key: ["id"],
    also: ["grid", "remove", "undo", "paste"],
    columns: { id: key, n: { type: "INT64" } },
    ...more,
  };
}

const DAY = { type: "DATE" };
const MONTH = { type: "DATE", period: "month" };
const listing = (...options: [unknown, string][]) => options.map(([value, label]) => ({ value, label }));

/** Under `after`, the text of the key `shown` would be read as the key `other`. */
const CHANGES = {
  "a period is added": { before: DAY, after: MONTH, shown: "2031-03-15", other: "2031-03-01" },
  "a listed value becomes another's label": {
    before: { options: ["North", "N2"] },
    after: { options: listing(["N2", "North"]) },
    shown: "North",
    other: "N2",
  },
  "a listed number becomes another's label": {
    before: { type: "INT64", options: [1, 2] },
    after: { type: "INT64", options: listing([2, "1"]) },
    shown: "1",
    other: "2",
  },
  "a table's value becomes another's label": {
    before: {},
    after: { options: { table: "finance.cost_centers", value: "code", label: "name" } },
    shown: "Sales",
    other: "CC10",
  },
};

/** A second instance on the same tables, whose hub.yaml has changed. */
async function changedHub(t: TestContext, { bigquery }: { bigquery: any }, action: object) {
  await bigquery.loadCsv("finance.cost_centers", "code,name\nCC10,Sales\n");
  await bigquery.loadCsv("finance.closed_months", "month:DATE\n2031-01-01\n");
  const hub = await startHub(t, { bigquery, config: configOf(action) });
  hub.clock.advance(1000);
  const send = (form: object, action = "plan", data: object = ANA) =>
    hub.execute({ type: "cell", data, form_params: form }, {}, action);
  return { ...hub, send };
}

for (const [change, { before, after, shown, other }] of Object.entries(CHANGES)) {
  /** Both records hold 1, so that no conflict would stop an edit that went astray. */
  async function start(t: TestContext, more: object = {}) {
    const old = await startRecords(t, planOf(before, more));
    for (const id of [other, shown]) succeeded(await old.send(ANA, { id, n: "1" }));
    const hub = await changedHub(t, old, planOf(after, more));
    const held = async () => {
      const byId = new Map((await old.view("current", "id n")).map(([id, n]) => [String(id), Number(n)]));
      return { shown: byId.get(shown), other: byId.get(other) };
    };
    return { old, hub, held };
  }
  const edit = { key: { id: shown }, set: { n: "5" }, seen: { n: "1" }, exists: true };

  test(`${change}: the grid edits, lists the history of, and removes the row that it showed`, async (t) => {
    const { hub, held } = await start(t);
    const grid = await openGrid(hub, ANA);
    assert.deepEqual(await grid.save(edit), { saved: 1 });
    assert.deepEqual(await held(), { shown: 5, other: 1 });
    const { edits } = await grid.call("history", { key: edit.key });
    assert.deepEqual(
      edits.map(({ values }: any) => values.n),
      ["5", "1"],
    );
    assert.deepEqual(await grid.save({ key: edit.key, remove: true, exists: true, seen: { n: "5" } }), { saved: 1 });
    assert.equal((await grid.save(edit)).saved, 0);
    assert.deepEqual(await held(), { shown: undefined, other: 1 });
  });

  test(`${change}: a form that was open saves and removes the record that it showed`, async (t) => {
    const { old, hub, held } = await start(t);
    const { values } = await old.open(ANA, { id: shown });
    const send = (data: object, form: object) => hub.send(form, "plan", data);
    const redrawn = await Dialog.open(hub.form, send, ANA, values, "plan");
    succeeded(await hub.send({ ...values, n: "5" }));
    assert.deepEqual(await held(), { shown: 5, other: 1 });
    assert.match((await redrawn.submit({ n: "6" })).message, /changed to "5"/);
    succeeded(await hub.send((await old.open(ANA, { id: shown }, "plan-remove")).values, "plan-remove"));
    assert.deepEqual(await held(), { shown: undefined, other: 1 });
  });

  test(`${change}: LookML edits the clicked row, unless another key is typed`, async (t) => {
    const { hub, held } = await start(t, { triggers: ["lookml"] });
    const row = { ...ANA, _seen: "stored", _seen_id: shown, _seen_n: "1" };
    succeeded(await hub.send({ id: shown, n: "5" }, "plan", row));
    assert.deepEqual(await held(), { shown: 5, other: 1 });
    succeeded(await hub.send({ id: other, n: "7" }, "plan", row));
    assert.deepEqual(await held(), { shown: 5, other: 7 });
  });

  test(`${change}: an undo takes back the record that was saved`, async (t) => {
    const { old, hub, held } = await start(t);
    old.clock.advance(10);
    succeeded(await old.send(ANA, { id: shown, n: "2" }));
    const [{ name, options }] = await hub.form(ANA, {}, "plan-undo");
    succeeded(await hub.send({ id: other, n: "2" }));
    succeeded(await hub.send({ [name]: options[0].name }, "plan-undo"));
    assert.deepEqual(await held(), { shown: 1, other: 2 });
  });

  test(`${change}: an approval is judged by the record that was proposed`, async (t) => {
    const { old, hub, held } = await start(t);
    const approval = { approval: { allow: { finance_role: ["approver"] } } };
    assert.equal((await (await openGrid(await changedHub(t, old, planOf(before, approval)), ANA)).save(edit)).saved, 1);
    succeeded(await hub.send({ id: other, n: "9" }));
    const grid = await openGrid(await changedHub(t, old, planOf(after, approval)), BEN);
    const [{ id }] = (await grid.call("review")).proposals;
    assert.equal((await grid.call("review", { edit: id, decision: "approve" })).saved, 1);
    assert.deepEqual(await held(), { shown: 5, other: 9 });
  });

  test(`${change}: an empty cell of a row across does not go to another row`, async (t) => {
    const across = (id: object) =>
      planOf(id, { key: ["id", "week"], across: "week", columns: { id, week: "form", n: { type: "INT64" } } });
    const old = await startRecords(t, across(before));
    succeeded(await old.send(ANA, { id: shown, week: "W1", n: "1" }));
    const grid = await openGrid(await changedHub(t, old, across(after)), ANA);
    const reply = await grid.save({
      key: { id: shown, week: "W2" },
      set: { n: "5" },
      seen: { n: null },
      exists: false,
    });
    assert.deepEqual([reply.saved, reply.problems?.[0].column, await old.bigquery.count("plan.cells")], [0, "id", 1]);
    await judgeQueries(t, old.bigquery);
  });

  test(`${change}: a text that the hub never supplied is still read as typed`, async (t) => {
    const old = await startRecords(t, planOf(before));
    const hub = await changedHub(t, old, planOf(after));
    assert.deepEqual(await (await openGrid(hub, ANA)).save({ ...edit, seen: {}, exists: false }), { saved: 1 });
    assert.deepEqual((await old.view("current", "id")).join(), other);
  });
}

test("a blank key part does not take a default that came later", async (t) => {
  const keyed = (part: object) => planOf({}, { key: ["id", "part"], columns: { id: "form", part, n: "form" } });
  const old = await startRecords(t, keyed({ required: false }));
  for (const part of ["", "x"]) succeeded(await old.send(ANA, { id: "1", part, n: "1" }));
  const grid = await openGrid(await changedHub(t, old, keyed({ default: "x" })), ANA);
  await grid.save({ key: { id: "1", part: null }, set: { n: "5" }, seen: { n: "1" }, exists: true });
  assert.deepEqual(await old.view("current", "part n"), [
    ["x", "1"],
    [null, "5"],
  ]);
});

test("a row of records that does not fit the period is refused, and its month's row stays", async (t) => {
  const hub = await startRecords(t, planOf(MONTH, { records: { table: "plan.days" } }));
  await hub.bigquery.loadCsv("plan.days", "id:DATE\n2031-03-01\n2031-03-15\n");
  const reply = await (await openGrid(hub, ANA)).save({ key: { id: "2031-03-15" }, set: { n: "5" }, exists: false });
  assert.match(reply.problems[0].message, /Use the month's own record/);
  assert.equal(await hub.bigquery.count("plan.cells"), 0);
});

test("a closed month locks a record that is older than the period", async (t) => {
  const old = await startRecords(t, planOf(DAY));
  succeeded(await old.send(ANA, { id: "2031-01-15", n: "1" }));
  const hub = await changedHub(
    t,
    old,
    planOf(MONTH, { lock: { table: "finance.closed_months", match: { month: "id" } } }),
  );
  const reply = await (await openGrid(hub, ANA)).save({ key: { id: "2031-01-15" }, set: { n: "5" }, exists: true });
  assert.deepEqual([reply.problems?.[0].code, await old.bigquery.count("plan.cells")], ["locked", 1]);
});

test("a shown key opens no record outside the access filter, and a key that fits costs no query", async (t) => {
  const action = planOf({}, { access_filter: { id: "user.cost_centers" } });
  const hub = await startRecords(t, action);
  for (const id of ["CC10", "CC30"]) succeeded(await hub.send(BEN, { id, n: "1" }));
  const forged = JSON.stringify([['["CC30"]', '["CC10"]'], true, [["n", "1"]], [], []]);
  await hub.send(ANA, { id: "CC10", n: "5", _seen: Buffer.from(forged).toString("base64url") });
  assert.equal(Number((await hub.view("current", "id n"))[1][1]), 1);

  const grid = await openGrid(hub, ANA);
  const before = hub.queries();
  await grid.save({ key: { id: "CC10" }, set: { n: "6" }, exists: true });
  assert.equal(hub.queries() - before, 1);
});

/** "Acme " is a listed option at first, so it is stored with its space. */
async function startTwins(t: TestContext, more: object = {}) {
  const first = await startRecords(t, planOf({ options: ["Acme ", "Acme"] }, more));
  for (const id of ["Acme ", "Acme"]) succeeded(await first.send(ANA, { id, n: "1" }));
  const hub = await startRecords(t, planOf({}, more), { bigquery: first.bigquery });
  hub.clock.advance(5000);
  const held = async (view = "plan.cells_current") =>
    Object.fromEntries((await hub.rows(view)).map(({ id, n }) => [id, Number(n)]));
  return { hub, held };
}

for (const [opened, sent] of [
  ["Acme ", "Acme"],
  ["Acme", "Acme "],
] as const) {
  for (const write of ["edit", "upsert"])
    test(`${write}: a form that was opened on "${opened}" saves to "${sent}", redrawn or not`, async (t) => {
      const { hub, held } = await startTwins(t, { write, also: undefined });
      const view = write === "upsert" ? "plan.cells" : undefined;
      succeeded(await (await hub.open(ANA, { id: opened })).submit({ id: sent, n: "4" }));
      assert.deepEqual(await held(view), { [opened]: 1, [sent]: 4 });
      hub.clock.advance(1000);
      const dialog = await hub.open(ANA, { id: opened });
      await dialog.choose({ id: sent });
      succeeded(await dialog.submit({ id: sent, n: "5" }));
      assert.deepEqual(await held(view), { [opened]: 1, [sent]: 5 });
    });

  test(`a removal that was opened on "${opened}" removes "${sent}"`, async (t) => {
    const { hub, held } = await startTwins(t);
    const dialog = await hub.open(ANA, { id: opened }, "plan-remove");
    await dialog.choose({ id: sent });
    succeeded(await dialog.submit({ id: sent }));
    assert.deepEqual(await held(), { [opened]: 1 });
  });
}

test("a period is added under an open form, and its user then types the month's first day", async (t) => {
  const old = await startRecords(t, planOf(DAY));
  for (const id of ["2031-03-15", "2031-03-01"]) succeeded(await old.send(ANA, { id, n: "1" }));
  const hub = await changedHub(t, old, planOf(MONTH));
  const send = (data: object, form: object) => hub.send(form, "plan", data);
  const dialog = await Dialog.open(hub.form, send, ANA, (await old.open(ANA, { id: "2031-03-15" })).values, "plan");
  await dialog.choose({ id: "2031-03-01" });
  succeeded(await dialog.submit({ id: "2031-03-01", n: "5" }));
  assert.deepEqual((await old.view("current", "id n")).map(String), ["2031-03-01,5", "2031-03-15,1"]);
});

test("a new grid row with a stray space does not bring back a removed twin", async (t) => {
  const { hub, held } = await startTwins(t);
  const grid = await openGrid(hub, ANA);
  await grid.save({ key: { id: "Acme " }, remove: true });
  hub.clock.advance(1000);
  assert.equal((await grid.save({ key: { id: "Acme " }, set: { n: "7" }, seen: { n: "1" } })).saved, 0);
  assert.deepEqual(await held(), { Acme: 1 });
  await grid.save({ key: { id: "Acme " }, set: { n: "7" } });
  assert.deepEqual(await held(), { Acme: 7 });
});

test("a new row across does not bring back a removed twin either", async (t) => {
  const across = (id: object) =>
    planOf(id, { key: ["id", "week"], across: "week", columns: { id, week: "form", n: { type: "INT64" } } });
  const old = await startRecords(t, across({ options: ["Acme "] }));
  const key = { id: "Acme ", week: "W1" };
  succeeded(await old.send(ANA, { ...key, n: "1" }));
  const hub = await changedHub(t, old, across({}));
  const grid = await openGrid(hub, ANA);
  await grid.save({ key, remove: true });
  hub.clock.advance(1000);
  await grid.save({ key, set: { n: "7" }, exists: false });
  assert.deepEqual((await old.view("current", "id n")).map(String), ["Acme,7"]);
});
