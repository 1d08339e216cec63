import assert from "node:assert/strict";
import { describe, type TestContext, test } from "node:test";
import { status } from "@grpc/grpc-js";
import { gate } from "../../support/clock";
import { succeeded } from "../../support/hub";
import { ANA, BEN, startRecords } from "../../support/records";
import { judgeQueries } from "../../support/zetasql";

// Each test below runs on every store. Where stores rightly differ, the test reads its expectation from STORES.

interface Store {
  name: string;
  write: "edit" | "upsert" | "append";
  /** The table or view that has one row for each record. */
  present: string;
  /** Whether earlier saves stay in the table. */
  keepsHistory: boolean;
  /** Whether a save writes only the cells that it changes. Otherwise it writes, and answers for, the whole row. */
  writesOnlyChanges: boolean;
  /** What happens to a delivery that reaches a second instance. */
  repeatElsewhere: "is not written" | "is written, and ranks as the first" | "is a new save";
}

const STORES: Store[] = [
  {
    name: "the edit log",
    write: "edit",
    present: "finance.targets_current",
    keepsHistory: true,
    writesOnlyChanges: true,
    repeatElsewhere: "is not written",
  },
  {
    name: "the upserted table",
    write: "upsert",
    present: "finance.targets",
    keepsHistory: false,
    writesOnlyChanges: false,
    repeatElsewhere: "is a new save",
  },
  {
    name: "the latest row of a keyed append",
    write: "append",
    present: "finance.targets_current",
    keepsHistory: true,
    writesOnlyChanges: false,
    repeatElsewhere: "is written, and ranks as the first",
  },
];

const TARGETS = {
  name: "set-target",
  table: "finance.targets",
  triggers: ["cell", "lookml"],
  key: ["cost_center", "month"],
  columns: {
    cost_center: "form",
    month: { type: "DATE", period: "month" },
    amount: { type: "NUMERIC", min: 0 },
    status: { options: ["Draft", "Final"], default: "Draft" },
    note: "form",
    updated_by: "user.email",
    updated_at: "now",
    write_id: "write_id",
  },
};
const LOCKED = {
  lock: { table: "finance.closed_months", match: { month: "month" }, message: "That month is closed." },
};
const FILTERED = { access_filter: { cost_center: "user.cost_centers" } };

/** Ana's attribute admits the first of these, and not the second. Ben's admits both. */
const SALES = { cost_center: "CC10", month: "2031-03" };
const RESEARCH = { cost_center: "CC30", month: "2031-03" };

type Setup = Parameters<typeof startRecords>[2];

/** Starts a hub of TARGETS on one store. `keys` replaces the action's own, but adds to its columns. */
async function startTargets(t: TestContext, store: Store, keys: Record<string, any> = {}, setup: Setup = {}) {
  const action = { ...TARGETS, ...keys, write: store.write, columns: { ...TARGETS.columns, ...keys.columns } };
  const hub = await startRecords(t, action, setup);
  const appends = () => hub.calls().flatMap(({ requests }) => requests).length;
  return {
    ...hub,
    appends,
    /** Sends a form that remembers nothing, and asserts that it is saved. */
    save: async (user: object, form: object) => succeeded(await hub.send(user, form)),
    /** Returns these columns of each record, sorted. */
    present: async (columns = "amount status note") =>
      (await hub.rows(store.present)).map((row) => columns.split(" ").map((column) => row[column])).sort(),
    /** Asserts that a request is refused in these words, and that it sent BigQuery no row. */
    async refuses(request: () => Promise<any>, words: RegExp) {
      const before = appends();
      const reply = await hub.refuses(request, words);
      assert.equal(appends(), before);
      return reply;
    },
  };
}

const shown = ({ values }: { values: Record<string, string> }) => [values.amount, values.status, values.note];
const delivery = (id: string) => ({ "x-looker-webhook-id": id });

function prefill(store: Store): void {
  test("a new record's form shows the defaults", async (t) => {
    const hub = await startTargets(t, store);
    await hub.save(BEN, { ...RESEARCH, amount: "1", status: "Final", note: "another record" });
    assert.deepEqual(shown(await hub.open(ANA, SALES)), ["", "Draft", ""]);
  });

  test("a stored record's form shows its last values, who set them and when", async (t) => {
    const hub = await startTargets(t, store);
    await hub.save(ANA, { ...SALES, amount: "100", status: "Draft", note: "first" });
    hub.clock.advance(3_600_000);
    await hub.save(BEN, { ...SALES, amount: "120.50", status: "Final", note: "second" });
    await hub.save(ANA, { ...SALES, month: "2031-04", amount: "7" });
    const form = await hub.open(ANA, SALES);
    assert.deepEqual(shown(form), ["120.5", "Final", "second"]);
    assert.deepEqual(form.options("_seen"), ["Last edited by ben@example.com at 2031-03-04 10:05 UTC."]);
    await judgeQueries(t, hub.bigquery);
  });

  test("a stored NULL is shown as a blank, and not as the default", async (t) => {
    const hub = await startTargets(t, store, { columns: { note: { default: "None yet" } } });
    await hub.save(ANA, { ...SALES, amount: "1" });
    succeeded(await (await hub.open(ANA, SALES)).submit({ note: "" }));
    assert.deepEqual(shown(await hub.open(ANA, SALES)), ["1", "Draft", ""]);
  });
}

function saving(store: Store): void {
  test("a new record takes its defaults, and is stamped", async (t) => {
    const hub = await startTargets(t, store);
    succeeded(await (await hub.open(ANA, SALES)).submit({ amount: "100" }));
    assert.deepEqual(await hub.present("cost_center month amount status note updated_by"), [
      ["CC10", "2031-03-01", "100", "Draft", null, ANA.email],
    ]);
  });

  test("an untouched field is kept, and an emptied one is cleared", async (t) => {
    const hub = await startTargets(t, store);
    await hub.save(BEN, { ...SALES, amount: "100", status: "Final", note: "Ben's" });
    succeeded(await (await hub.open(ANA, SALES)).submit({ amount: "110" }));
    assert.deepEqual(await hub.present(), [["110", "Final", "Ben's"]]);
    succeeded(await (await hub.open(ANA, SALES)).submit({ note: "" }));
    assert.deepEqual(await hub.present(), [["110", "Final", null]]);
    assert.equal((await hub.rows()).length, store.keepsHistory ? 3 : 1);
  });

  test(`the blanks of a form that remembers nothing are ${store.writesOnlyChanges ? "left alone" : "stored"}`, async (t) => {
    const hub = await startTargets(t, store);
    await hub.save(BEN, { ...SALES, amount: "100", status: "Final", note: "Ben's" });
    await hub.save(ANA, { ...SALES, amount: "110" });
    assert.deepEqual(await hub.present(), [
      store.writesOnlyChanges ? ["110", "Final", "Ben's"] : ["110", "Draft", null],
    ]);
  });

  test(`a form that is sent back untouched writes ${store.writesOnlyChanges ? "nothing" : "its row again"}`, async (t) => {
    const hub = await startTargets(t, store);
    await hub.save(BEN, { ...SALES, amount: "100" });
    succeeded(await (await hub.open(ANA, SALES)).submit());
    assert.deepEqual(
      [await hub.present("amount updated_by"), hub.appends()],
      store.writesOnlyChanges ? [[["100", BEN.email]], 1] : [[["100", ANA.email]], 2],
    );
  });

  test("a refusal names every bad field, and a required one cannot be cleared", async (t) => {
    const hub = await startTargets(t, store, { columns: { note: { required: true } } });
    await hub.save(BEN, { ...SALES, amount: "100", note: "Ben's" });
    const form = await hub.open(ANA, SALES);
    const reply = await hub.refuses(
      () => form.submit({ amount: "-1", status: "Lost", note: "" }),
      /^Nothing was saved/,
    );
    assert.deepEqual(Object.keys(reply.validation_errors).sort(), ["amount", "note", "status"]);
    await hub.refuses(() => hub.send(ANA, { month: "2031-03", note: "no key" }), /Cost center: A value is required/);
  });

  test("a retired option stays in a field that is left alone", async (t) => {
    const before = await startTargets(t, store);
    await before.save(BEN, { ...SALES, amount: "100", status: "Final" });
    const columns = { status: { options: ["Draft"] } };
    const hub = await startTargets(t, store, { columns }, { bigquery: before.bigquery });
    hub.clock.advance(1000);
    succeeded(await (await hub.open(ANA, SALES)).submit({ amount: "110" }));
    assert.deepEqual(await hub.present(), [["110", "Final", null]]);
    await hub.refuses(() => hub.send(ANA, { ...RESEARCH, status: "Final" }), /Status: Choose one of: Draft/);
  });

  test("a check sees the untouched fields too, and can refuse", async (t) => {
    const check = ({ status, amount }: any) =>
      status === "Final" && amount !== "100" ? { amount: "It is final." } : undefined;
    const hub = await startTargets(t, store, {}, { checks: { "set-target": check } });
    await hub.save(BEN, { ...SALES, amount: "100", status: "Final" });
    const form = await hub.open(ANA, SALES);
    await hub.refuses(() => form.submit({ amount: "110" }), /Amount: It is final/);
  });

  test("if the record cannot be read, nothing is written", async (t) => {
    const hub = await startTargets(t, store);
    const form = await hub.open(ANA, SALES);
    hub.faults.addRest({ path: /queries/, status: 403, reason: "accessDenied" });
    await hub.refuses(() => form.submit({ amount: "1" }), /^Nothing was saved\. finance\.targets /);
  });
}

function staleForms(store: Store): void {
  test("a cell that changed since the form opened is refused, with its value, who set it and when", async (t) => {
    const hub = await startTargets(t, store);
    await hub.save(ANA, { ...SALES, amount: "100" });
    const form = await hub.open(ANA, SALES);
    hub.clock.advance(3_600_000);
    await hub.save(BEN, { ...SALES, amount: "120" });
    const reply = await hub.refuses(() => form.submit({ amount: "130" }), /Open the form again/);
    assert.deepEqual(reply.validation_errors, {
      amount: 'In the meantime it was changed to "120" by ben@example.com at 2031-03-04 10:05 UTC.',
    });
    assert.equal(hub.logs.at(-1)?.outcome, "stale");
    succeeded(await (await hub.open(ANA, SALES)).submit({ amount: "130" }));
  });

  test("another's change of another cell is never lost", async (t) => {
    const hub = await startTargets(t, store);
    await hub.save(ANA, { ...SALES, amount: "100" });
    const [ana, ben] = [await hub.open(ANA, SALES), await hub.open(BEN, SALES)];
    succeeded(await ben.submit({ note: "Ben's" }));
    if (store.writesOnlyChanges) succeeded(await ana.submit({ amount: "130" }));
    else await hub.refuses(() => ana.submit({ amount: "130" }), /Note: In the meantime it was changed to "Ben's"/);
    assert.deepEqual(await hub.present(), [[store.writesOnlyChanges ? "130" : "100", "Draft", "Ben's"]]);
  });

  test("two people who mean the same value do not conflict", async (t) => {
    const hub = await startTargets(t, store);
    await hub.save(ANA, { ...SALES, amount: "100" });
    const [ana, ben] = [await hub.open(ANA, SALES), await hub.open(BEN, SALES)];
    succeeded(await ben.submit({ amount: "120" }));
    succeeded(await ana.submit({ amount: "120.00" }));
    assert.deepEqual(await hub.present("amount"), [["120"]]);
  });

  test("of two people who make one record, the second is refused", async (t) => {
    const hub = await startTargets(t, store);
    const [ana, ben] = [await hub.open(ANA, SALES), await hub.open(BEN, SALES)];
    succeeded(await ben.submit({ amount: "120" }));
    await hub.refuses(() => ana.submit({ amount: "130" }), /In the meantime .* by ben@example\.com/);
  });

  test("two saves of one record take turns, and another record does not wait", async (t) => {
    const hub = await startTargets(t, store);
    await hub.save(ANA, { ...SALES, amount: "100" });
    const [ana, ben, other] = [await hub.open(ANA, SALES), await hub.open(BEN, SALES), await hub.open(BEN, RESEARCH)];
    const [reading, released] = [gate(), gate()];
    hub.faults.addRest({ path: /queries/, before: () => released.opened, onHit: reading.open });
    const first = ana.submit({ amount: "110" });
    await reading.opened;
    const second = ben.submit({ amount: "120" });
    succeeded(await other.submit({ amount: "5" }));
    released.open();
    succeeded(await first);
    assert.match((await second).message, /changed to "110" by ana@example\.com/);
    assert.deepEqual(await hub.present("amount"), [["110"], ["5"]]);
  });

  test("values that were shown for one record are not saved to another", async (t) => {
    const hub = await startTargets(t, store);
    await hub.save(BEN, { ...SALES, amount: "100" });
    const form = await hub.open(BEN, SALES);
    await hub.refuses(() => form.submit(RESEARCH), /Amount: This is the value that the form showed for another record/);
  });
}

function locks(store: Store): void {
  test("a lock stops a change at once, with or without a form, and only in its own month", async (t) => {
    const hub = await startTargets(t, store, LOCKED);
    await hub.save(ANA, { ...SALES, amount: "100" });
    const form = await hub.open(ANA, SALES);
    await hub.bigquery.loadCsv("finance.closed_months", "month:DATE\n2031-03-31\n");
    await hub.refuses(() => form.submit({ amount: "110" }), /Month: That month is closed\./);
    await hub.refuses(() => hub.send(ANA, { ...SALES, amount: "110" }), /Month: That month is closed\./);
    await hub.refuses(() => hub.send(ANA, { ...RESEARCH, amount: "1" }), /Month: That month is closed\./);
    await hub.save(ANA, { ...SALES, month: "2031-04", amount: "110" });
    await judgeQueries(t, hub.bigquery);
  });

  test("a locked record's form shows its values and the lock", async (t) => {
    const hub = await startTargets(t, store, LOCKED);
    await hub.save(ANA, { ...SALES, amount: "100" });
    await hub.bigquery.loadCsv("finance.closed_months", "month:DATE\n2031-03-01\n");
    const form = await hub.open(ANA, SALES);
    assert.equal(form.values.amount, "100");
    assert.match(form.options("_seen")[0] as string, /That month is closed/);
    if (store.writesOnlyChanges) assert.match((await form.submit()).message, /Nothing changed/);
    else await hub.refuses(() => form.submit(), /That month is closed/);
  });

  test("if the locks cannot be read, nothing is written", async (t) => {
    const hub = await startTargets(t, store, LOCKED);
    const form = await hub.open(ANA, SALES);
    hub.faults.addRest({ path: /queries/, sql: /closed_months/, status: 403, reason: "accessDenied", times: Infinity });
    await hub.refuses(() => form.submit({ amount: "1" }), /^Nothing was saved\. finance\.closed_months /);
    await hub.refuses(() => hub.send(ANA, { ...SALES, amount: "1" }), /^Nothing was saved\. finance\.closed_months /);
  });
}

function access(store: Store): void {
  test("an access filter admits a user's own records, and refuses to write any other", async (t) => {
    const hub = await startTargets(t, store, FILTERED);
    await hub.save(ANA, { ...SALES, amount: "100" });
    await hub.save(BEN, { ...RESEARCH, amount: "777" });
    // The stored amount is refused like any other, or the reply would confirm a guess.
    for (const amount of ["1", "777"]) await hub.refuses(() => hub.send(ANA, { ...RESEARCH, amount }), /may not edit/);
    await hub.refuses(() => hub.send({ ...ANA, cost_centers: "" }, SALES), /attribute cost_centers/);
  });

  test("another user's key shows nothing of its record, in a form or in a stale refusal", async (t) => {
    const hub = await startTargets(t, store, FILTERED);
    await hub.save(BEN, { ...RESEARCH, amount: "555" });
    const bens = await hub.open(BEN, RESEARCH);
    await hub.save(BEN, { ...RESEARCH, amount: "777", note: "secret" });
    assert.deepEqual(shown(await hub.open(BEN, RESEARCH)), ["777", "Draft", "secret"]);
    assert.doesNotMatch(JSON.stringify(await hub.form(ANA, RESEARCH)), /"777"|secret|ben@/);
    const reply = await hub.refuses(() => hub.send(ANA, { ...bens.values, amount: "1" }), /may not edit/);
    assert.doesNotMatch(JSON.stringify(reply), /777|secret|ben@/);
  });

  test("a key whose options depend on the user opens and saves only that user's records", async (t) => {
    const options = { table: "finance.orders", value: "customer", match: { region: "user.regions" } };
    const hub = await startTargets(t, store, { key: ["customer", ...TARGETS.key], columns: { customer: { options } } });
    const [initech, westerner] = [
      { ...SALES, customer: "Initech" },
      { ...BEN, regions: "West" },
    ];
    await hub.save(westerner, { ...initech, note: "secret" });
    assert.equal((await hub.open(westerner, initech)).values.note, "secret");
    assert.doesNotMatch(JSON.stringify(await hub.form(ANA, initech)), /secret|ben@/);
    await hub.refuses(() => hub.send(ANA, { ...initech, note: "mine" }), /Customer: This is not one of the options/);
  });

  test("a key from user.email gives each user a record of their own, in any letter case", async (t) => {
    const hub = await startTargets(t, store, { key: ["owner", ...TARGETS.key], columns: { owner: "user.email" } });
    await hub.save(ANA, { ...SALES, note: "Ana's" });
    assert.equal((await hub.open(BEN, SALES)).values.note, "");
    await hub.save(BEN, { ...SALES, note: "Ben's" });
    assert.equal((await hub.open({ ...ANA, email: "Ana@Example.com" }, SALES)).values.note, "Ana's");
    assert.deepEqual(await hub.present("owner note"), [
      [ANA.email, "Ana's"],
      [BEN.email, "Ben's"],
    ]);
  });

  test("records refuses a missing record and another user's in the same words", async (t) => {
    const rules = { records: { table: "finance.orders" }, access_filter: { region: "user.regions" } };
    const hub = await startTargets(t, store, {
      ...rules,
      key: ["customer", ...TARGETS.key],
      columns: { customer: "form" },
    });
    await hub.save(ANA, { ...SALES, customer: "Acme", amount: "1" });
    const refusal = (customer: string) =>
      hub.refuses(() => hub.send(ANA, { ...SALES, customer, amount: "1" }), /no such record that you may edit/);
    assert.equal((await refusal("Initech")).message, (await refusal("Nobody")).message);
  });
}

function keys(store: Store): void {
  test("a typed key is cleaned, and any day stands for its month", async (t) => {
    const hub = await startTargets(t, store);
    await hub.save(ANA, { cost_center: " Cafe\u0301\u200e", month: "2031-03-15", amount: "1" });
    const form = await hub.open(ANA, { cost_center: "Caf\u00e9 ", month: "Mar 2031" });
    assert.equal(form.values.amount, "1");
    succeeded(await form.submit({ amount: "2" }));
    assert.deepEqual(await hub.present("cost_center month amount"), [["Caf\u00e9", "2031-03-01", "2"]]);
  });

  test("a key from Looker is never cleaned, and a typed key that is stored so stays as typed", async (t) => {
    const clicked = await startTargets(t, store, { columns: { cost_center: "param.cost_center" } });
    await clicked.save({ ...ANA, cost_center: "CC10 " }, { month: "2031-03", amount: "1" });
    const hub = await startTargets(t, store, {}, { bigquery: clicked.bigquery });
    hub.clock.advance(1000);
    const padded = { ...SALES, cost_center: "CC10 " };
    await hub.save(ANA, { ...padded, amount: "2" });
    const form = await hub.open(ANA, padded);
    assert.equal(form.values.amount, "2");
    succeeded(await form.submit({ amount: "3" }));
    assert.deepEqual(await hub.present("cost_center amount"), [["CC10 ", "3"]]);
    await judgeQueries(t, hub.bigquery);
  });

  test("locks and access filters judge the cleaned key", async (t) => {
    const lock = { table: "finance.cost_centers", match: { code: "cost_center" } };
    const hub = await startTargets(t, store, { ...FILTERED, lock });
    await hub.refuses(() => hub.send(BEN, { ...SALES, cost_center: "CC10 ", amount: "1" }), /locked/);
    const outsider = { ...ANA, cost_centers: "-CC40" };
    await hub.refuses(() => hub.send(outsider, { ...SALES, cost_center: " CC40", amount: "1" }), /may not edit/);
  });

  test(`a record whose key is a retired option ${store.writesOnlyChanges ? "can still" : "cannot"} be changed`, async (t) => {
    const cost_center = { options: { table: "finance.cost_centers", value: "code", label: "name" } };
    const hub = await startTargets(t, store, { columns: { cost_center } });
    await hub.save(ANA, { ...SALES, amount: "1" });
    const form = await hub.open(ANA, SALES);
    await hub.bigquery.loadCsv("finance.cost_centers", "code,name\nCC20,Support\n");
    hub.clock.advance(60_000);
    for (const change of [() => form.submit({ amount: "2" }), () => hub.send(ANA, { ...SALES, amount: "3" })]) {
      if (store.writesOnlyChanges) succeeded(await change());
      else await hub.refuses(change, /not one of the options/);
    }
    await hub.refuses(() => hub.send(ANA, { ...SALES, month: "2031-04", amount: "2" }), /not one of the options/);
  });
}

function repeats(store: Store): void {
  test("an instance writes a repeated delivery once, and a later save stands", async (t) => {
    const hub = await startTargets(t, store);
    const form = { ...(await hub.open(ANA, SALES)).values, amount: "100" };
    const deliver = () => hub.send(ANA, form, TARGETS.name, delivery("first"));
    const [first, atOnce] = await Promise.all([deliver(), deliver()]);
    succeeded(first);
    await hub.save(BEN, { ...SALES, amount: "120" });
    assert.deepEqual([atOnce, await deliver()], [first, first]);
    assert.deepEqual([await hub.present("amount"), hub.appends()], [[["120"]], 2]);
  });

  test("a form that is delivered to a second instance does not conflict with itself", async (t) => {
    const hub = await startTargets(t, store);
    const other = await startTargets(t, store, {}, { bigquery: hub.bigquery });
    await hub.save(BEN, { ...SALES, amount: "100" });
    const form = { ...(await hub.open(ANA, SALES)).values, amount: "110" };
    other.clock.advance(1000);
    for (const instance of [hub, other]) succeeded(await instance.send(ANA, form, TARGETS.name, delivery("first")));
    assert.deepEqual(await hub.present("amount"), [["110"]]);
  });

  test(`a repeat on a second instance, after a later save, ${store.repeatElsewhere}`, async (t) => {
    const hub = await startTargets(t, store);
    const other = await startTargets(t, store, {}, { bigquery: hub.bigquery });
    const deliver = (to: typeof hub) => to.send(ANA, { ...SALES, amount: "100" }, TARGETS.name, delivery("first"));
    succeeded(await deliver(hub));
    await hub.save(BEN, { ...SALES, amount: "120" });
    other.clock.advance(1000);
    succeeded(await deliver(other));
    const { amount, appends } = {
      "is not written": { amount: "120", appends: 2 },
      "is written, and ranks as the first": { amount: "120", appends: 3 },
      "is a new save": { amount: "100", appends: 3 },
    }[store.repeatElsewhere];
    assert.deepEqual([await hub.present("amount"), hub.appends()], [[[amount]], appends]);
    assert.equal((await hub.open(ANA, SALES)).values.amount, amount);
  });

  test("a delivery that BigQuery refused may come again, and a lost reply makes no second record", async (t) => {
    const hub = await startTargets(t, store);
    const deliver = () => hub.send(ANA, { ...SALES, amount: "100" }, TARGETS.name, delivery("first"));
    hub.faults.add({ table: hub.tableId, kind: "end", code: status.PERMISSION_DENIED });
    await hub.refused(await deliver(), /^Nothing was saved.*permission/);
    hub.faults.add({ table: hub.tableId, kind: "end", code: status.UNAVAILABLE, afterStoring: true });
    succeeded(await deliver());
    assert.deepEqual(await hub.present("amount"), [["100"]]);
  });
}

for (const store of STORES) {
  describe(`${store.name} (write: ${store.write})`, () => {
    for (const behaviours of [prefill, saving, staleForms, locks, access, keys, repeats]) behaviours(store);
  });
}
