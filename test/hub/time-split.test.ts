import assert from "node:assert/strict";
import { request } from "node:http";
import { test } from "node:test";
import { TimeSplit } from "../../src/common/time-split";
import type { Method } from "../../src/local/bigquery/faults";
import { gate, TestClock, until } from "../support/clock";
import { openGrid } from "../support/grid";
import { AUTHORIZED, startHub, succeeded } from "../support/hub";
import { liteStream, startEachHub } from "../support/looker";
import { ANA, BUDGET, startRecords } from "../support/records";

type Hub = Awaited<ReturnType<typeof startHub>>;

/** Time passes only where a test makes it. */
function slow({ faults, clock }: Hub, method: Method | "query", ms: number): void {
  const onHit = () => clock.advance(ms);
  if (method === "query") faults.addRest({ path: /queries$/, onHit });
  else faults.add({ method, kind: "hold", until: Promise.resolve(), onHit });
}

function logged({ logs }: Hub, expected: object): void {
  const { duration_ms, looker_ms, queries_ms, appends_ms, own_ms } = logs.at(-1) ?? {};
  assert.deepEqual(
    { looker: looker_ms, queries: queries_ms, appends: appends_ms, own: own_ms },
    { looker: 0, queries: 0, appends: 0, own: 0, ...expected },
  );
  assert.equal(
    duration_ms,
    Object.values(expected).reduce((sum, ms) => sum + ms),
  );
}

test("waits that overlap count once", async () => {
  const clock = new TestClock();
  const times = new TimeSplit(clock);
  const waits = (["looker", "appends", "queries", "queries"] as const).map((wait) => {
    const { opened, open } = gate();
    clock.advance(1);
    return { open, over: times.during(wait, opened) };
  });
  for (const { open, over } of waits.toReversed()) {
    clock.advance(10);
    open();
    await over;
  }
  clock.advance(100);
  assert.deepEqual(times.parts(), { duration_ms: 144, queries_ms: 21, appends_ms: 11, looker_ms: 11, own_ms: 101 });
});

test("a form write's time is split into its body, the schema, the check and the append", async (t) => {
  const hub = await startHub(t, { table: "n:INT64", checks: { "add-entry": () => void hub.clock.advance(7) } });
  slow(hub, "GetWriteStream", 30);
  slow(hub, "AppendRows", 150);
  const headers = { ...AUTHORIZED, expect: "100-continue" };
  const sending = request(`${hub.url}/actions/add-entry/execute`, { method: "POST", headers }, (reply) =>
    reply.resume(),
  );
  sending.on("continue", () => {
    hub.clock.advance(400);
    sending.end('{"form_params":{"n":"1"}}');
  });
  await until(() => hub.logs.length > 0);
  logged(hub, { looker: 400, queries: 30, own: 7, appends: 150 });
  slow(hub, "GetWriteStream", 20);
  await hub.form();
  logged(hub, { queries: 20 });
});

test("a form write counts the query of its options", async (t) => {
  const columns = { code: { options: { table: "sales.codes", value: "code" } } };
  const hub = await startHub(t, { table: "code:STRING", action: { columns } });
  await hub.bigquery.loadCsv("sales.codes", "code\nA\n");
  slow(hub, "query", 900);
  succeeded(await hub.submit({ code: "A" }));
  logged(hub, { queries: 900 });
});

for (const action of [{}, { write: "upsert", key: ["n"] }]) {
  test(`a whole result counts its download and its appends: ${JSON.stringify(action)}`, async (t) => {
    const hub = await startEachHub(t, { table: "n:INT64", key: action.key, action });
    slow(hub, "GetWriteStream", 30);
    slow(hub, "AppendRows", 150);
    slow(hub, "BatchCommitWriteStreams", 50);
    const reply = await hub.download((response) => {
      hub.clock.advance(2000);
      response.end(liteStream({ "v.n": "number" }, [[1]]));
    });
    succeeded(reply);
    logged(hub, { looker: 2000, queries: 30, appends: action.key ? 150 : 200 });
  });
}

test("an edit and the grid count their reads and their append", async (t) => {
  const hub = await startRecords(t, { ...BUDGET, also: ["grid"] });
  slow(hub, "query", 700);
  slow(hub, "AppendRows", 150);
  succeeded(await hub.send(ANA, { cost_center: "CC10", month: "2031-02", amount: "1" }));
  logged(hub, { queries: 700, appends: 150 });
  const grid = await openGrid(hub, ANA);
  slow(hub, "query", 600);
  await grid.call("rows");
  logged(hub, { queries: 600 });
});
