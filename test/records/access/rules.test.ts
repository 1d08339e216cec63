import assert from "node:assert/strict";
import { test } from "node:test";
import { configFromObject } from "../../../src/config";
import { openGrid } from "../../support/grid";
import { succeeded } from "../../support/hub";
import { pushed } from "../../support/looker";
import { ANA, BEN, BUDGET, CLEO, configOf, startRecords, TRIAGE } from "../../support/records";
import { judgeQueries } from "../../support/zetasql";

const MARCH = { cost_center: "CC30", month: "2031-03" };

test("another's record can be neither read nor written, and no option or message reveals it", async (t) => {
  const hub = await startRecords(t, BUDGET);
  succeeded(await hub.send(BEN, { ...MARCH, amount: "777", note: "secret" }));
  for (const cost_center of ["CC30", "Research", "CC99"]) {
    const form = await hub.open(ANA, { ...MARCH, cost_center });
    assert.deepEqual(form.options("cost_center"), ["Sales", "Support"]);
    assert.doesNotMatch(JSON.stringify(form.fields), /777|secret|ben@/);
    // The stored amount is refused like any other, or the reply would confirm a guess.
    const reply = await hub.refuses(() => hub.send(ANA, { ...MARCH, cost_center, amount: "777" }), /may not edit/);
    assert.match(
      reply.message,
      /^Nothing was saved\. Cost center: You may not edit records of this cost center: [^:]*$/,
    );
  }
  await hub.refuses(() => hub.send(ANA, MARCH, "budget-remove"), /may not edit/);
  await hub.refuses(() => hub.send({ ...ANA, cost_centers: "" }, MARCH), /attribute cost_centers, which was not sent/);
  await hub.refuses(() => hub.send({ ...ANA, cost_centers: "CC1^" }, MARCH), /admits no record/);
});

test("records says which records exist and whose they are, in the same words for both", async (t) => {
  const hub = await startRecords(t, TRIAGE);
  succeeded(await hub.send({ ...CLEO, value: "3" }, { comment: "secret" }));
  const messages = new Set();
  for (const value of ["3", "4"]) {
    messages.add(
      (await hub.refuses(() => hub.send({ ...ANA, value }, { comment: "x" }), /no such record that you may edit/))
        .message,
    );
    assert.match((await hub.form({ ...ANA, value })).error, /no such record that you may edit/);
  }
  assert.equal(messages.size, 1);
  const undoable = async (user: object) => (await hub.open(user, {}, "triage-undo")).options("edit").length;
  assert.deepEqual([await undoable(CLEO), await undoable({ ...CLEO, regions: "East" })], [1, 0]);

  const order_id = { options: { table: "finance.orders", value: "order_id", label: "customer" } };
  const chosen = await startRecords(
    t,
    { ...TRIAGE, table: "finance.chosen_orders", columns: { ...TRIAGE.columns, order_id } },
    { bigquery: hub.bigquery },
  );
  assert.deepEqual((await chosen.open(ANA)).options("order_id"), ["Acme", "Globex"]);
  succeeded(await chosen.send(ANA, { order_id: "Acme" }));
  assert.deepEqual((await chosen.open(ANA, {}, "triage-undo")).options("edit").length, 1);
  await judgeQueries(t, hub.bigquery);
});

test("a lock is never cached, and stops only a change", async (t) => {
  const hub = await startRecords(t, BUDGET);
  succeeded(await hub.send(BEN, { ...MARCH, amount: "1" }));
  // A day stands for its period, and a month may be written as text.
  for (const csv of ["month:DATE\n2031-03-31\n", "month\nMar 2031\n"]) {
    await hub.bigquery.loadCsv("finance.closed_months", csv);
    await hub.refuses(() => hub.send(BEN, { ...MARCH, amount: "2" }), /Month: That month is closed\./);
    await hub.refuses(() => hub.send(BEN, MARCH, "budget-remove"), /closed/);
  }
  assert.match((await hub.open(BEN, MARCH)).options("_seen")[0] as string, /That month is closed/);
  succeeded(await hub.send(BEN, { ...MARCH, amount: "1" }));
  await hub.bigquery.loadCsv("finance.closed_months", "month\nlast month\n");
  await hub.refuses(() => hub.send(BEN, { ...MARCH, amount: "2" }), /cannot be compared with month/);

  const lock = { table: "finance.frozen", match: { area: "region", active: { value: true } } };
  await hub.bigquery.loadCsv("finance.frozen", "area,active\nEast,true\nWest,false\n");
  const triage = await startRecords(t, { ...TRIAGE, lock }, { bigquery: hub.bigquery });
  assert.match((await triage.send({ ...BEN, value: "1" }, { comment: "x" })).message, /This record is locked/);
  succeeded(await triage.send({ ...BEN, value: "3" }, { comment: "x" }));
  assert.deepEqual(
    (await hub.rows("finance.order_notes")).map(({ order_id }) => order_id),
    [3],
  );
  await judgeQueries(t, hub.bigquery);
});

test("access_filter and lock serve every kind of action", async (t) => {
  const rules = {
    table: "finance.budget",
    access_filter: { cost_center: "user.cost_centers", owner: "user.email" },
    lock: BUDGET.lock,
  };
  const types = { cost_center: "STRING", month: "DATE", owner: "STRING" };
  const columnsFrom = (from: (name: string) => string) =>
    Object.fromEntries(Object.entries(types).map(([name, type]) => [name, { type, from: from(name) }]));
  const good = { cost_center: "CC10", month: "2031-03-01", owner: "ANA@example.com" };
  const bad: [object, RegExp][] = [
    [{ cost_center: "CC30" }, /may not edit/],
    [{ owner: "ana@example.com,ben@example.com" }, /may not edit/],
    [{ month: "2031-01-01" }, /closed/],
  ];
  const key = Object.keys(types);
  for (const kind of [{}, { write: "upsert", key }, { write: "delete", key }, { write: "edit", key }]) {
    const hub = await startRecords(t, [
      { name: "budget", ...rules, ...kind, columns: columnsFrom(() => "form") },
      { name: "each", ...rules, ...kind, rows: "each", columns: columnsFrom((name) => `field.${name}`) },
    ]);
    const each = (...rows: object[]) => hub.execute({ ...pushed(rows), data: ANA }, {}, "each");
    for (const [change, words] of bad) {
      await hub.refuses(() => hub.send(ANA, { ...good, ...change }), words);
      await hub.refuses(() => each(good, { ...good, ...change }), words);
    }
    succeeded(await hub.send(ANA, good));
    succeeded(await each(good));
  }
});

test("a declaration that could not keep its promise is refused", () => {
  const sharer = {
    name: "other-budget",
    table: "finance.budget",
    write: "edit",
    key: BUDGET.key,
    columns: { ...BUDGET.columns, status: "form" },
  };
  const cases: [object | object[], RegExp][] = [
    [{ ...BUDGET, write: "upsert" }, /also needs write: edit/],
    [{ ...BUDGET, rows: "each", also: [], approval: {} }, /takes no approval/],
    [{ ...BUDGET, across: "amount" }, /across names a key column/],
    [{ ...BUDGET, access_filter: { note: "user.x" } }, /names key columns/],
    [{ ...BUDGET, access_filter: { month: "param.x" } }, /Write user.<attribute>/],
    [{ ...BUDGET, lock: { table: "finance.locks", match: { a: "amount" } } }, /names key columns/],
    [{ ...BUDGET, columns: { ...BUDGET.columns, _Op: "form" } }, /keeps _Op for itself/],
    [{ name: "budget", table: "finance.budget", records: { table: "finance.r" } }, /records needs a key/],
    [[BUDGET, sharer], /would empty its status too/],
    [[BUDGET, { ...sharer, write: "append" }], /shares this table with write: append/],
    [[BUDGET, { ...sharer, key: "month" }], /same key/],
    [[BUDGET, { name: "budget-undo", table: "finance.order_notes" }], /The undo of budget has the name/],
  ];
  for (const [actions, words] of cases) assert.throws(() => configFromObject(configOf(actions)), words);
});

test("the options that depend on another's record stay hidden", async (t) => {
  const contact = { options: { table: "finance.orders", value: "customer", match: { order_id: "form.order_id" } } };
  const hub = await startRecords(t, { ...TRIAGE, also: ["grid"], columns: { order_id: { type: "INT64" }, contact } });
  const grid = await openGrid(hub, ANA);
  for (const [order_id, labels] of [
    ["1", ["Acme"]],
    ["3", []],
  ] as const) {
    assert.deepEqual((await hub.open(ANA, { order_id })).options("contact"), ["(none)", ...labels]);
    const { options } = await grid.call("options", { column: "contact", record: { order_id } });
    assert.deepEqual(
      options.map(({ label }: any) => label),
      labels,
    );
  }
});

test("a refusal does not list the options of a filtered column", async (t) => {
  const columns = { region: { options: ["East", "West"] }, note: "form" };
  const hub = await startRecords(t, {
    name: "budget",
    table: "finance.budget",
    access_filter: { region: "user.regions" },
    columns,
  });
  const reply = await hub.refuses(() => hub.send(ANA, { region: "Eest", note: "x" }), /not one of the options/);
  assert.doesNotMatch(JSON.stringify(reply), /West/);
});

test("a refusal does not tell a right guess at another's options from a wrong one", async (t) => {
  const contact = { options: { table: "finance.orders", value: "customer", match: { order_id: "form.order_id" } } };
  const columns = { order_id: { type: "INT64" }, contact };
  const hub = await startRecords(t, { ...TRIAGE, write: "upsert", also: [], columns });
  for (const guess of ["Initech", "Acme"])
    await hub.refuses(() => hub.send(ANA, { order_id: "3", contact: guess }), /no such record that you may edit/);
});
