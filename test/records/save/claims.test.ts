import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { status } from "@grpc/grpc-js";
import { configFromObject } from "../../../src/config";
import { clientOf } from "../../../src/local/local-tables";
import { viewWarnings } from "../../../src/setup/view-findings";
import { gate, until } from "../../support/clock";
import { openGrid } from "../../support/grid";
import { apply, fields, startBigQuery, startHub, succeeded } from "../../support/hub";
import { ANA, BEN, BUDGET, CLEO, configOf, startRecords } from "../../support/records";
import { judgeQueries } from "../../support/zetasql";

const LOG = "finance.budget";
const CLAIMS = "finance.budget_claims";
const MARCH = { cost_center: "CC10", month: "2031-03-01" };
const EDITED = { ...BUDGET, also: ["grid", "paste"] };

async function twoInstances(t: TestContext, action: object = EDITED) {
  const one = await startRecords(t, action);
  return [one, await startRecords(t, action, { bigquery: one.bigquery })] as const;
}

/** Holds the next append to the log, by when its save has read its records. */
function holdSave(hub: any) {
  const { opened, open } = gate();
  const hold = { isHit: false, open };
  hub.faults.add({ table: LOG, kind: "hold", until: opened, onHit: () => (hold.isHit = true) });
  return hold;
}

async function warningsOf(t: TestContext, hub: any): Promise<string> {
  const [config, client] = [configFromObject(configOf(EDITED)), clientOf(hub.bigquery)];
  t.after(() => client.close());
  const warnings = await viewWarnings(config.actions[0] as any, config, client, Date.now() + 60_000);
  return warnings.map(({ problem }) => problem).join(" ");
}

test("of two instances that change one cell from the same value, one succeeds and the other is stale", async (t) => {
  const [one, other] = await twoInstances(t);
  succeeded(await one.send(ANA, { ...MARCH, amount: "100" }));
  const [anas, bens] = [await one.open(ANA, MARCH), await other.open(BEN, MARCH)];
  const hold = holdSave(one);
  const first = anas.submit({ amount: "120" });
  await until(() => hold.isHit);
  const second = bens.submit({ amount: "130" });
  await until(() => other.clock.sleeps.length > 0);
  hold.open();
  succeeded(await first);
  assert.match((await second).message, /In the meantime it was changed to "120" by ana@example.com/);
  assert.deepEqual(await one.view("history", "amount"), [["100"], ["120"]]);
  assert.doesNotMatch(JSON.stringify(await one.rows(CLAIMS)), /CC10|2031-03-01"|example\.com/);
  await judgeQueries(t, one.bigquery);
});

test("of two rival reviewers on two instances, only one is told that they have decided", async (t) => {
  const [one, other] = await twoInstances(t, { ...EDITED, approval: { allow: { finance_role: "approver" } } });
  succeeded(await one.send(ANA, { ...MARCH, amount: "5" }));
  const [{ _edit_id: edit }] = await one.rows();
  // The slower decision is stamped first, so without turns it would overturn the other.
  other.clock.advance(1000);
  const hold = holdSave(one);
  const first = one.send(BEN, { edit, decision: "approve" }, "budget-review");
  await until(() => hold.isHit);
  const second = other.send(CLEO, { edit, decision: "decline" }, "budget-review");
  await until(() => other.clock.sleeps.length > 0);
  hold.open();
  succeeded(await first);
  assert.match((await second).message, /^Nothing was saved.*already approved by ben@/);
  assert.deepEqual(
    (await one.rows()).map(({ _state }) => _state),
    ["proposed", "approved"],
  );
});

test("a save that waits past its deadline is busy and writes nothing, and other records do not wait", async (t) => {
  const [one, other] = await twoInstances(t);
  const hold = holdSave(one);
  const first = one.send(ANA, { ...MARCH, amount: "1" });
  await until(() => hold.isHit);
  succeeded(await other.send(BEN, { ...MARCH, cost_center: "CC20", amount: "2" }));
  assert.deepEqual(other.clock.sleeps, []);
  await other.refuses(() => other.send(BEN, { ...MARCH, amount: "3" }), /^Nothing was saved\. Others are saving/);
  hold.open();
  succeeded(await first);
  succeeded(await other.send(BEN, { ...MARCH, amount: "3" }));
});

test("a large save claims the whole table", async (t) => {
  const [one, other] = await twoInstances(t);
  const months = Array.from({ length: 1001 }, (_, at) => `CC10,${2100 + at}-01-01,1`);
  const hold = holdSave(one);
  const first = one.send(ANA, { rows: ["cost_center,month,amount", ...months].join("\n") }, "budget-paste");
  await until(() => hold.isHit);
  const second = other.send(BEN, { ...MARCH, cost_center: "CC20", amount: "2" });
  await until(() => other.clock.sleeps.length > 0);
  hold.open();
  for (const reply of await Promise.all([first, second])) succeeded(reply);
  assert.equal((await one.rows(CLAIMS))[0].fingerprints, "*");
});

for (const where of ["the same instance", "another instance"]) {
  test(`the repeat of a paste in doubt, on ${where}, does not overwrite an edit made in between`, async (t) => {
    const [one, other] = await twoInstances(t);
    const rows = "cost_center,month,amount\nCC10,2031-03-01,1\nCC20,2031-03-01,1";
    const paste = (hub: any) => hub.send(ANA, { rows }, "budget-paste", { "x-looker-webhook-id": "w1" });
    one.faults.add({ table: LOG, kind: "end", code: status.UNAVAILABLE, times: Infinity });
    assert.match((await paste(one)).message, /^Either all the rows were saved or none/);
    one.faults.clear();
    for (const { clock } of [one, other]) clock.advance(60_000);
    succeeded(await other.send(BEN, { ...MARCH, amount: "2" }));
    const repeating = where === "the same instance" ? one : other;
    await one.refuses(() => paste(repeating), /Row 2, amount "1": In the meantime it was changed to "2" by ben@/);
  });
}

test("a repeat whose save is in the log does not wait for the claim that its first delivery left", async (t) => {
  const [one, other] = await twoInstances(t);
  const edits = [{ key: MARCH, set: { amount: "1" } }];
  one.faults.add({ table: LOG, kind: "end", code: status.UNAVAILABLE, afterStoring: true, times: Infinity });
  assert.notEqual((await (await openGrid(one, ANA)).raw("save", { id: "s1", edits })).status, 200);
  one.faults.clear();
  assert.deepEqual(await (await openGrid(other, ANA)).call("save", { id: "s1", edits }), { saved: 1 });
  assert.deepEqual([other.clock.sleeps, await one.view("history", "amount")], [[], [["1"]]]);
});

test("no append starts once its request is past the deadline", async (t) => {
  const hub = await startRecords(t, EDITED);
  hub.faults.addRest({ sql: /_claims/, before: async () => hub.clock.jump(23_000) });
  await hub.refuses(() => hub.send(ANA, { ...MARCH, amount: "1" }), /^Nothing was saved/);
});

const WITHOUT_CLAIMS: Record<string, [(hub: any) => unknown, RegExp?]> = {
  "its table": [
    (hub) => hub.bigquery.dropTable(CLAIMS),
    /budget_claims does not exist, so saves on different instances/,
  ],
  "the right to write to it": [
    (hub) => hub.faults.add({ table: CLAIMS, kind: "end", code: status.PERMISSION_DENIED, times: Infinity }),
  ],
  "the right to read it": [
    (hub) => hub.faults.addRest({ sql: /_claims/, status: 403, reason: "accessDenied", times: Infinity }),
    /budget_claims would fail.*do not take turns/,
  ],
};

for (const [lack, [takeAway, warning]] of Object.entries(WITHOUT_CLAIMS)) {
  test(`without ${lack}, the hub saves without claims`, async (t) => {
    const hub = await startRecords(t, EDITED);
    assert.equal(await warningsOf(t, hub), "");
    await takeAway(hub);
    for (const amount of ["1", "2"]) succeeded(await hub.send(ANA, { ...MARCH, amount }));
    assert.deepEqual(await hub.view("current", "amount"), [["2"]]);
    if (warning) assert.match(await warningsOf(t, hub), warning);
  });
}

test("someone else's table of that name is never written, and breaks no apply", async (t) => {
  const bigquery = await startBigQuery(t);
  await bigquery.putTable(CLAIMS, fields("claim_id:STRING amount:NUMERIC"));
  const config = {
    actions: [{ name: "budget", table: LOG, write: "edit", key: "id", columns: { id: "form", note: "form" } }],
  };
  const { blockers, notes } = await apply(bigquery, config);
  assert.deepEqual(blockers, []);
  assert.match(notes[0]?.problem ?? "", /The name finance.budget_claims is taken/);
  const hub = await startHub(t, { config, bigquery });
  succeeded(await hub.submit({ id: "1", note: "x" }, ANA));
  assert.deepEqual(await hub.rows(CLAIMS), []);
});
