import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { Action } from "../../../src/actions/action";
import { servicesFor } from "../../../src/actions/services";
import { ActionTable } from "../../../src/actions/table";
import { BigQuery } from "../../../src/bigquery";
import { MemoryBudget, Share } from "../../../src/common/memory-budget";
import { TimeSplit } from "../../../src/common/time-split";
import { configFromObject } from "../../../src/config";
import { type ActionEndpoint, endpointsOf } from "../../../src/config/endpoints";
import type { ActionConfig } from "../../../src/config/model";
import { parseRequest } from "../../../src/looker/request";
import { Send } from "../../../src/looker/send";
import { gate, TestClock, until } from "../../support/clock";
import { fields, primaryKey, startBigQuery, succeeded } from "../../support/hub";
import { pushed, startEachHub, startLooker } from "../../support/looker";

const KIB = 1024;
const TABLE = "n:INT64 s:STRING";
const REJECTS = {
  "sales.rejects": "rejected_at:TIMESTAMP write_id:STRING action:STRING row_number:INT64 reason:STRING row:JSON",
};
const rowsOf = (count: number, width: number) =>
  JSON.stringify(Array.from({ length: count }, (_, n) => ({ n, s: "x".repeat(width) })));

/** An action whose instance has a small budget, and no room in it until `hog` is closed. */
async function crowded(t: TestContext, action: object) {
  const local = await startBigQuery(t, REJECTS);
  await local.putTable("sales.entries", fields(`${TABLE} total:INT64`), primaryKey("n"));
  const looker = await startLooker(t);
  const clock = new TestClock();
  const budget = new MemoryBudget(clock, { total: 4096 * KIB, results: 2048 * KIB, assured: 1200 * KIB, waitMs: 1000 });
  const bigquery = new BigQuery({ storageEmulatorHost: local.grpcHost }, clock, undefined, budget);
  t.after(() => bigquery.close());
  const hub = configFromObject({
    looker_url: looker.origin,
    actions: [{ name: "load-entries", table: "sales.entries", ...action }],
  });
  const config = hub.actions[0] as ActionConfig;
  const table = new ActionTable(config, servicesFor(hub, bigquery));
  const running = new Action(endpointsOf(config)[0] as ActionEndpoint, table, undefined);
  const hog = new Share(budget);
  hog.take(3000 * KIB);
  const waits = t.mock.method(budget, "lendLater").mock;
  const execute = (request: object) => {
    const body = Buffer.from(JSON.stringify(request));
    return running.execute(
      new Send("load-entries", parseRequest(body), body, undefined, clock.now() * 1000, new TimeSplit(clock)),
    );
  };
  return { local, clock, budget, hog, waits, execute, download: (text: string) => execute(looker.sendOf(text)) };
}

const CONSTANT = { total: { value: 0 } };
const HEAVY: Record<string, [action: object, rows: number, width: number]> = {
  upserts: [{ rows: "each", write: "upsert", key: "n", columns: CONSTANT }, 150, 10 * KIB],
  "deletes of wide rows": [{ rows: "each", write: "delete", key: "n", rejects: "sales.rejects" }, 150, 10 * KIB],
  "rows that wait for row_count": [{ rows: "each", columns: { total: "row_count" } }, 150, 10 * KIB],
  "large cells": [{ rows: "each" }, 2, 400 * KIB],
  "a download for rows: once": [{ columns: { s: "field.s" } }, 1, 400 * KIB],
};
for (const [what, [action, rows, width]] of Object.entries(HEAVY)) {
  test(`${what}: a send waits for room, is refused if none comes, and gives all of it back`, async (t) => {
    const { local, clock, budget, hog, waits, download } = await crowded(t, action);
    const refused = download(rowsOf(rows, width));
    await Promise.race([refused, until(() => waits.callCount() === 1)]);
    clock.advance(1000);
    await assert.rejects(refused, { code: "busy" });
    assert.deepEqual(await local.rows("sales.entries"), []);

    const patient = download(rowsOf(rows, width));
    await until(() => waits.callCount() === 2);
    hog.close();
    assert.equal((await patient).rows, rows);
    assert.equal(budget.taken, 0);
  });
}

test("with no room to spare, an ordinary result still streams, and a form is written", async (t) => {
  const results = await crowded(t, { rows: "each" });
  assert.equal((await results.download(rowsOf(2000, KIB))).rows, 2000);
  assert.equal(results.waits.callCount(), 0);

  const { execute, budget, hog, local } = await crowded(t, {});
  await execute({ form_params: { n: 1 } });
  await assert.rejects(execute({ form_params: { s: "x".repeat(2048 * KIB) } }), { kind: "busy" });
  assert.deepEqual([budget.taken, await local.count("sales.entries")], [hog.held, 1]);
});

test("downloads for rows: once count among the sixteen", async (t) => {
  const hub = await startEachHub(t, { table: TABLE, action: { rows: "once", columns: { n: "row_count" } } });
  const looker = gate();
  const sends = Array.from({ length: 16 }, () =>
    hub.download((response) => looker.opened.then(() => response.end("[]"))),
  );
  await until(() => hub.looker.requests.length === 16);
  await hub.refused(await hub.download("[]"), /busy with other results/);
  succeeded(await hub.execute(pushed([{ n: 1 }])));
  looker.open();
  (await Promise.all(sends)).forEach(succeeded);
});

test("rows that wait for row_count keep every value as it came", async (t) => {
  const hub = await startEachHub(t, { table: `${TABLE} total:INT64`, action: { columns: { total: "row_count" } } });
  await hub.refused(await hub.download('[{"s":"\\ud800"}]'), /Row 1: s is/);
  succeeded(await hub.download('[{"n":1,"s":"null"},{"n":null,"s":"🫐"},{"n":3}]'));
  assert.deepEqual((await hub.rows()).map(Object.values), [
    [1, "null", 3],
    [null, "🫐", 3],
    [3, null, 3],
  ]);
});

test("past 64 MiB of wide deletes, a refused row is kept with its key alone", async (t) => {
  const action = { write: "delete", key: "n", rejects: "sales.rejects" };
  const hub = await startEachHub(t, { table: TABLE, key: ["n"], tables: REJECTS, action });
  hub.faults.refuseRow = (values) => (values.get("n") === 0n || values.get("n") === 69n ? "No good" : undefined);
  const reply = await hub.download(rowsOf(70, 1024 * KIB));
  assert.equal(reply.message, "Deleted 68 rows, if they existed. The rejects table holds 2 bad rows.");
  const [first, last] = await hub.rows("sales.rejects");
  assert.deepEqual([JSON.parse(first.row).s.length, last.row], [1024 * KIB, '{"n":69}']);
  assert.match(last.reason, /No good\. The send was too large to hold whole/);
});

test("a row that was downloaded for rows: once counts until it is stored", async (t) => {
  const { local, budget, hog, download } = await crowded(t, { columns: { s: "field.s" } });
  hog.close();
  const [asked, answer] = [gate(), gate()];
  local.faults.add({ method: "GetWriteStream", kind: "hold", until: answer.opened, onHit: asked.open });
  const outcome = download(rowsOf(1, 400 * KIB));
  await asked.opened;
  const { taken } = budget;
  answer.open();
  await outcome;
  assert.ok(taken > 400 * KIB, `${taken}`);
});
