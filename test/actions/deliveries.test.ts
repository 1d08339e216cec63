import assert from "node:assert/strict";
import { test } from "node:test";
import { status } from "@grpc/grpc-js";
import { servicesFor } from "../../src/actions/services";
import { ActionTable } from "../../src/actions/table";
import { BigQuery } from "../../src/bigquery";
import { configFromObject } from "../../src/config";
import type { ActionConfig } from "../../src/config/model";
import type { Fault } from "../../src/local/bigquery/faults";
import { gate, TestClock } from "../support/clock";
import { fields, primaryKey, startBigQuery, startHub, succeeded } from "../support/hub";
import { pushed, startEachHub } from "../support/looker";

type Hub = Awaited<ReturnType<typeof startHub>>;

const SAME = { "x-looker-webhook-id": "same" };
const DOUBT = /^The row may or may not have been saved/;
const ONCE = { table: "n:INT64", action: { delivery: "exactly_once" } };
const UPSERT = { table: "n:INT64 s:STRING", key: ["n"], action: { write: "upsert", key: "n" } };
const deliver = (hub: Hub, form: object = { n: 1 }) => hub.execute({ form_params: form }, SAME);
const stored = async (hub: Hub) => (await hub.rows()).map(({ n }) => n);

/** Delivers once, during an outage that leaves the row in doubt. */
async function inDoubt(hub: Hub, afterStoring: boolean, form?: object): Promise<void> {
  hub.faults.add({ kind: "end", afterStoring });
  hub.faults.add({ kind: "end", times: Infinity });
  assert.match((await deliver(hub, form)).message, DOUBT);
  hub.faults.clear();
}

test("exactly_once: a reply that is lost to an expired token leaves one row", async (t) => {
  const hub = await startHub(t, ONCE);
  for (const n of [1, 2]) {
    hub.faults.add({ kind: "end", code: status.UNAUTHENTICATED, afterStoring: true });
    succeeded(await hub.submit({ n }));
  }
  assert.deepEqual(await stored(hub), [1, 2]);
});

test("a token that expires with a row unanswered leaves doubt, and one that never worked leaves none", async (t) => {
  const hub = await startHub(t, { table: "n:INT64" });
  const expire = () => (hub.faults.acceptToken = () => false);
  hub.faults.add({ kind: "end", code: status.UNAUTHENTICATED, afterStoring: true, onHit: expire });
  assert.match((await hub.submit({ n: 1 })).message, DOUBT);
  assert.match((await hub.submit({ n: 2 })).message, /^Nothing was saved\. The hub could not sign in/);
  assert.deepEqual(await stored(hub), [1]);
});

test("a result's append that is lost to an expired token is stored once", async (t) => {
  const hub = await startEachHub(t, { table: "n:INT64" });
  hub.faults.add({ kind: "end", code: status.UNAUTHENTICATED, afterStoring: true });
  succeeded(await hub.execute(pushed([{ n: 1 }])));
  assert.deepEqual(await stored(hub), [1]);
});

for (const landed of [true, false]) {
  test(`exactly_once: a repeat settles the doubt, and leaves one row (the first ${landed ? "landed" : "was lost"})`, async (t) => {
    const hub = await startHub(t, ONCE);
    succeeded(await hub.submit({ n: 0 }));
    await inDoubt(hub, landed);
    succeeded(await hub.submit({ n: 2 }));
    hub.clock.advance(3_600_000);
    for (const _ of [1, 2]) assert.equal((await deliver(hub)).message, "Saved 1 row.");
    assert.deepEqual((await stored(hub)).sort(), [0, 1, 2]);
  });
}

test("exactly_once: a repeat that cannot settle the doubt writes nothing", async (t) => {
  const hub = await startHub(t, ONCE);
  await inDoubt(hub, true);
  hub.bigquery.streams.expireAll();
  for (const _ of [1, 2]) assert.match((await deliver(hub)).message, DOUBT);
  assert.deepEqual(await stored(hub), [1]);
});

test("exactly_once: a row that is found to be lost is no longer in doubt", async (t) => {
  const hub = await startHub(t, ONCE);
  await inDoubt(hub, false);
  hub.faults.refuseRow = () => "No good";
  await hub.refused(await deliver(hub), /^Nothing was saved.*No good/);
});

test("a repeat of a delivery in doubt never says that nothing was saved, however it fails", async (t) => {
  let verdict = (): string | undefined => undefined;
  const hub = await startHub(t, { table: "n:INT64", checks: { "add-entry": () => verdict() } });
  await inDoubt(hub, true);
  hub.faults.add({ kind: "end", code: status.PERMISSION_DENIED, times: Infinity });
  for (const { message } of await Promise.all([deliver(hub), deliver(hub)])) assert.match(message, DOUBT);
  for (verdict of [() => "Too late", () => assert.fail("broken")]) assert.match((await deliver(hub)).message, DOUBT);
  assert.match((await hub.execute(Buffer.from("{"), SAME)).message, DOUBT);
  assert.match((await deliver(hub, { n: 3 })).message, /^Nothing was saved/);
});

test("a repeat of an upsert in doubt does not undo a later one", async (t) => {
  const hub = await startHub(t, UPSERT);
  await inDoubt(hub, true, { n: 1, s: "old" });
  succeeded(await hub.submit({ n: 1, s: "new" }));
  succeeded(await deliver(hub, { n: 1, s: "old" }));
  assert.deepEqual(await hub.rows(), [{ n: 1, s: "new" }]);
});

test("a repeat of an upsert that saved nothing is a new edit", async (t) => {
  const hub = await startHub(t, UPSERT);
  hub.faults.add({ kind: "end", code: status.PERMISSION_DENIED });
  await hub.refused(await deliver(hub, { n: 1, s: "mine" }), /^Nothing was saved/);
  succeeded(await hub.submit({ n: 1, s: "theirs" }));
  succeeded(await deliver(hub, { n: 1, s: "mine" }));
  assert.deepEqual(await hub.rows(), [{ n: 1, s: "mine" }]);
});

for (const afterStoring of [true, false]) {
  test(`a repeat settles a result's commit, with no second download (it ${afterStoring ? "landed" : "was lost"})`, async (t) => {
    const hub = await startEachHub(t, { table: "n:INT64" });
    const send = hub.looker.sendOf('[{"n":1},{"n":2}]');
    const outage: Fault = { method: "BatchCommitWriteStreams", kind: "end", afterStoring, times: Infinity };
    hub.faults.add({ method: "GetWriteStream", kind: "end", skip: 1, times: Infinity });
    hub.faults.add(outage);
    for (const _ of [1, 2])
      assert.match((await hub.execute(send, SAME)).message, /^Either all the rows were saved or none/);
    hub.faults.clear();
    assert.equal((await hub.execute(send, SAME)).message, "Saved 2 rows.");
    assert.deepEqual([await stored(hub), hub.looker.requests.length], [[1, 2], 1]);
  });
}

test("upserts that may have landed before BigQuery refused a row are not called nothing", async (t) => {
  const hub = await startEachHub(t, UPSERT);
  hub.faults.add({ kind: "end", afterStoring: true });
  hub.faults.add({ kind: "hold", onHit: () => (hub.faults.refuseRow = () => "No good") });
  const { message } = await hub.execute(pushed([1, 2].map((n) => ({ n, s: "" }))));
  assert.match(message, /^0 of 2 rows landed, and perhaps more\. Sending again is safe\. Row 1/);
});

test("a repeat of upserts that landed in part still counts them, and does not undo a later one", async (t) => {
  const hub = await startEachHub(t, UPSERT);
  const send = pushed([1, 2, 3].map((n) => ({ n, s: "x".repeat(140_000) })));
  hub.faults.add({ kind: "end", code: status.PERMISSION_DENIED, skip: 2, times: 2 });
  for (const _ of [1, 2]) assert.match((await hub.execute(send, SAME)).message, /^2 of 3 rows landed\. Sending again/);
  succeeded(await hub.execute(pushed([{ n: 1, s: "later" }])));
  assert.equal((await hub.execute(send, SAME)).message, "Saved 3 rows.");
  assert.equal((await hub.rows()).find(({ n }) => n === 1).s, "later");
});

test("counts are of records, and a delete does not claim that its row existed", async (t) => {
  const action = { table: "sales.entries", key: ["n", "s"] };
  const actions = [
    { ...action, name: "upsert-entries", rows: "each", write: "upsert" },
    { ...action, name: "all", rows: "each", write: "delete" },
    { ...action, name: "one", write: "delete" },
  ];
  const hub = await startHub(t, { table: "n:INT64 s:STRING v:INT64", key: ["n", "s"], config: { actions } });
  const send = async (keys: [number, string][], name = "upsert-entries") =>
    (await hub.execute(pushed(keys.map(([n, s], v) => ({ v, s, n }))), {}, name)).message;
  assert.equal(await send(Array(5).fill([1, "a"])), "Saved 1 record from 5 rows: the last row of each key counts.");
  assert.equal(
    await send([
      [1, "a"],
      [1, "b"],
      [2, "a"],
    ]),
    "Saved 3 rows.",
  );
  assert.equal(
    await send(
      [
        [1, "a"],
        [1, "a"],
        [9, "z"],
      ],
      "all",
    ),
    "Deleted 2 rows, if they existed.",
  );
  assert.equal((await hub.submit({ n: 9, s: "z" }, {}, "one")).message, "Deleted 1 row, if it existed.");
});

test("a write that shares the check of a table's key keeps its own deadline", async (t) => {
  const local = await startBigQuery(t);
  await local.putTable("sales.entries", fields("n:INT64"), primaryKey("n"));
  const clock = new TestClock();
  const bigquery = new BigQuery({ storageEmulatorHost: local.grpcHost, restEmulatorUrl: local.restUrl }, clock);
  t.after(() => bigquery.close());
  const config = configFromObject({
    actions: [{ name: "delete-entry", table: "sales.entries", write: "delete", key: "n" }],
  });
  const table = new ActionTable(config.actions[0] as ActionConfig, servicesFor(config, bigquery));
  const [asked, answer] = [gate(), gate()];
  local.faults.addRest({ method: "GET", before: () => answer.opened, onHit: asked.open });
  const patient = table.requireOwnKey(clock.now() + 120_000);
  await asked.opened;
  const hurried = table.requireOwnKey(clock.now() + 1000);
  clock.advance(1000);
  answer.open();
  await assert.rejects(hurried, /no answer came in time/);
  await patient;
});
