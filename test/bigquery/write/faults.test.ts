import assert from "node:assert/strict";
import { connect, createServer, type Socket } from "node:net";
import { type TestContext, test } from "node:test";
import { status } from "@grpc/grpc-js";
import type { Fault } from "../../../src/local/bigquery/faults";
import { gate, until } from "../../support/clock";
import { fields, listening, startBigQuery, startHub, succeeded } from "../../support/hub";

async function counting(t: TestContext, setup: Parameters<typeof startHub>[1] = {}) {
  const hub = await startHub(t, { table: "n:INT64", ...setup });
  return {
    ...hub,
    write: (n: number, action?: string) => hub.submit({ n: String(n) }, {}, action),
    stored: async () => (await hub.rows()).map(({ n }) => n),
  };
}

/** A hub behind a TCP proxy, whose present sockets can be made to swallow everything. */
async function proxied(t: TestContext) {
  const bigquery = await startBigQuery(t);
  const network = { sockets: [] as Socket[], swallowed: 0, down: false, silence: () => {} };
  const silent = new Set<Socket>();
  const proxy = createServer((client) => {
    if (network.down) return void client.destroy();
    const server = connect(Number(bigquery.grpcHost.split(":")[1]), "127.0.0.1");
    network.sockets.push(client);
    client.on("data", (bytes) => (silent.has(client) ? network.swallowed++ : server.write(bytes)));
    server.on("data", (bytes) => silent.has(client) || client.write(bytes));
    for (const socket of [client, server])
      socket.on("error", () => {}).on("close", () => client.destroy() && server.destroy());
  });
  network.silence = () => network.sockets.forEach(silent.add, silent);
  const env = { BIGQUERY_STORAGE_EMULATOR_HOST: await listening(t, proxy) };
  return { network, ...(await counting(t, { bigquery, env })) };
}

test("Looker hears success only after BigQuery has acknowledged", async (t) => {
  const hub = await counting(t);
  const [arrived, answer] = [gate(), gate()];
  hub.faults.add({ kind: "hold", until: answer.opened, onHit: arrived.open });
  const reply = hub.write(1);
  await arrived.opened;
  await hub.form();
  assert.deepEqual(
    hub.logs.map(({ route }) => route),
    ["form"],
  );
  answer.open();
  succeeded(await reply);
});

test("a call that the service ends for being idle is reopened, also when a write meets the end", async (t) => {
  const hub = await counting(t);
  for (let n = 0; n < 20; n++) {
    const reply = hub.write(n);
    for (let turns = n; turns > 0; turns--) await new Promise(setImmediate);
    hub.bigquery.writeServer.endCalls(status.ABORTED);
    succeeded(await reply);
  }
  assert.equal(new Set(await hub.stored()).size, 20);
});

test("an error that follows the last reply, or our own close, harms nothing", async (t) => {
  const hub = await counting(t);
  hub.faults.add({ kind: "endAfterReply", code: status.INTERNAL });
  succeeded(await hub.write(1));
  succeeded(await hub.write(2));
  hub.clock.advance(120_000);
  hub.bigquery.writeServer.endCalls(status.INTERNAL);
  succeeded(await hub.write(3));
  assert.deepEqual(await hub.stored(), [1, 2, 3]);
});

test("a silent socket is replaced within ten seconds", async (t) => {
  const hub = await proxied(t);
  succeeded(await hub.write(1));
  hub.network.silence();
  const reply = hub.write(2);
  await until(() => hub.network.swallowed > 0);
  hub.clock.advance(9999);
  succeeded(await reply);
  await until(() => hub.network.sockets[0]?.destroyed);
  assert.deepEqual([hub.network.sockets.length, await hub.stored()], [2, [1, 2]]);
});

test("after a long idle time with stalled timers, the old socket is not trusted", async (t) => {
  const hub = await proxied(t);
  succeeded(await hub.write(1));
  hub.network.silence();
  hub.clock.jump(15 * 60_000);
  succeeded(await hub.write(2));
  await until(() => hub.network.sockets[0]?.destroyed);
});

for (const name of [
  "UNAVAILABLE",
  "INTERNAL",
  "UNKNOWN",
  "CANCELLED",
  "DEADLINE_EXCEEDED",
  "ABORTED",
  "RESOURCE_EXHAUSTED",
  "NOT_FOUND",
] as const) {
  test(`${name} is retried with jittered backoff, wherever it comes`, async (t) => {
    const hub = await counting(t);
    const code = status[name];
    hub.faults.add({ method: "GetWriteStream", kind: "end", code });
    hub.faults.add({ kind: "end", code, times: 2 });
    hub.faults.add({ kind: "reply", code, times: 3 });
    succeeded(await hub.write(1));
    assert.deepEqual(await hub.stored(), [1]);
    assert.equal(hub.clock.sleeps.length, 4);
    for (const [index, ms] of hub.clock.sleeps.entries())
      assert.ok(ms > 50 * 2 ** index && ms < 100 * 2 ** index, `pause ${index}: ${ms}`);
  });
}

test("a lasting error fails at once, naming the table and the permission or cause", async (t) => {
  const hub = await counting(t);
  hub.faults.add({ kind: "end", code: status.PERMISSION_DENIED });
  await hub.refused(
    await hub.write(1),
    /^Nothing was saved\. sales\.entries does not exist, or the hub lacks the permission bigquery\.tables\.updateData/,
  );
  hub.faults.add({ kind: "reply", code: status.INVALID_ARGUMENT, message: "The partition is too old" });
  await hub.refused(await hub.write(1), /^Nothing was saved.*sales\.entries.*partition is too old/);
  hub.faults.refuseRow = () => "Field n is cursed";
  await hub.refused(await hub.write(1), /^Nothing was saved.*sales\.entries.*Field n is cursed/);
  assert.deepEqual(hub.clock.sleeps, []);
});

test("in an outage the answer comes within 25 s and says what may be stored; then the hub recovers", async (t) => {
  const hub = await proxied(t);
  const outage = async (words: RegExp) => {
    await hub.refused(await hub.write(1), words);
    assert.ok((hub.logs.at(-1)?.duration_ms ?? 0) <= 25_000 && (hub.logs.at(-1)?.duration_ms ?? 0) > 15_000);
    hub.faults.clear();
    hub.network.down = false;
  };
  hub.network.down = true;
  await outage(/^Nothing was saved\. BigQuery is not available for sales\.entries/);
  hub.faults.add({ kind: "reply", times: Infinity });
  await outage(/^Nothing was saved/);
  hub.faults.add({ kind: "end", times: Infinity });
  await outage(/^The row may or may not have been saved\. Look in sales\.entries/);
  hub.faults.add({ kind: "silence", times: Infinity, onHit: () => hub.clock.advance(8000) });
  await outage(/^The row may or may not have been saved/);
  succeeded(await hub.write(2));
  assert.deepEqual(await hub.stored(), [2]);
});

test("a column that is added or dropped is followed on a new call", async (t) => {
  const hub = await counting(t, { table: "n:INT64 old:STRING" });
  succeeded(await hub.write(1));
  await hub.bigquery.putTable("sales.entries", fields("n:INT64 old:STRING added:STRING"));
  succeeded(await hub.write(2));
  succeeded(await hub.submit({ n: "3", added: "x" }));
  assert.equal(hub.calls("GetWriteStream").length, hub.calls().length, "updated_schema told of the new column");
  await hub.bigquery.putTable("sales.entries", fields("n:INT64 added:STRING"));
  assert.match((await hub.submit({ n: "4", old: "lost" })).message, /^Nothing was saved.*no field "old"/);
  succeeded(await hub.write(5));
  await hub.bigquery.putTable("sales.entries", fields("n:INT64 added:BOOL"));
  succeeded(await hub.submit({ n: "6", added: "yes" }));
  assert.deepEqual(await hub.stored(), [1, 2, 3, 5, 6]);
});

for (const firstRowErrorOnly of [false, true]) {
  test(`simultaneous writes share a request, and a bad row fails alone (${firstRowErrorOnly ? "one" : "every"} error listed)`, async (t) => {
    let checked = 0;
    const hub = await counting(t, { checks: { "add-entry": () => void checked++ } });
    const [arrived, answer] = [gate(), gate()];
    hub.faults.add({ kind: "hold", until: answer.opened, onHit: arrived.open });
    Object.assign(hub.faults, {
      firstRowErrorOnly,
      refuseRow: (values: any) => (values.get("n") % 4n === 3n ? "No good" : undefined),
    });
    const first = hub.write(0);
    await arrived.opened;
    const others = [1, 2, 3, 4, 5, 6, 7, 8].map((n) => hub.write(n));
    await until(() => checked === 9);
    answer.open();
    const outcomes = (await Promise.all([first, ...others])).map(({ success }) => success);
    assert.deepEqual(outcomes, [true, true, true, false, true, true, true, false, true]);
    assert.deepEqual((await hub.stored()).sort(), [0, 1, 2, 4, 5, 6, 8]);
    assert.deepEqual(hub.calls()[0]?.requests, firstRowErrorOnly ? [1, 8, 7, 6] : [1, 8, 6]);
  });
}

test("tables share one socket but not their failures, and idle calls are closed", async (t) => {
  const config = {
    actions: [
      { name: "add-entry", table: "sales.entries" },
      { name: "add-blocked", table: "sales.blocked" },
    ],
  };
  const hub = await counting(t, { config, tables: { "sales.blocked": "n:INT64" } });
  succeeded(await hub.write(1));
  hub.faults.add({ table: "sales.blocked", kind: "end", code: status.PERMISSION_DENIED });
  await hub.refused(await hub.write(1, "add-blocked"), /sales\.blocked/, "sales.blocked");
  const stuck = gate();
  hub.faults.add({ table: "sales.blocked", kind: "hold", until: stuck.opened });
  const slow = hub.write(2, "add-blocked");
  succeeded(await hub.write(2));
  stuck.open();
  succeeded(await slow);
  assert.equal(hub.calls().filter(({ table }) => table === "local.sales.entries").length, 1);
  assert.equal(new Set(hub.bigquery.writeServer.calls.map(({ peer }) => peer)).size, 1);
  hub.clock.advance(120_000);
  await until(() => hub.calls().every(({ open }) => !open));
});

test("exactly_once: lost replies leave one row, on a stream that is reused until it expires", async (t) => {
  const hub = await counting(t, { action: { delivery: "exactly_once" } });
  hub.faults.add({ kind: "end", afterStoring: true, times: 2 });
  succeeded(await hub.write(1));
  hub.faults.add({ kind: "end" });
  succeeded(await hub.write(2));
  hub.faults.add({ kind: "silence", afterStoring: true });
  const third = hub.write(3);
  await until(async () => (await hub.stored()).length === 3);
  hub.clock.advance(8000);
  succeeded(await third);
  assert.equal(hub.calls("CreateWriteStream").length, 1);
  hub.bigquery.streams.expireAll();
  succeeded(await hub.write(4));
  assert.deepEqual([await hub.stored(), hub.calls("CreateWriteStream").length], [[1, 2, 3, 4], 2]);
});

test("exactly_once: a row in doubt on a stream that is gone is not sent again", async (t) => {
  const hub = await counting(t, { action: { delivery: "exactly_once" } });
  hub.faults.add({ kind: "end", afterStoring: true });
  hub.faults.add({ kind: "hold", onHit: () => hub.bigquery.streams.expireAll() });
  assert.match((await hub.write(1)).message, /^The row may or may not have been saved/);
  succeeded(await hub.write(2));
  assert.deepEqual(await hub.stored(), [1, 2]);
});

for (const delivery of ["at_least_once", "exactly_once"]) {
  test(`a column that is retyped is noticed when a call opens (${delivery})`, async (t) => {
    const hub = await startHub(t, { table: "at:DATE", action: { delivery } });
    const remake = async (type: string) => {
      await hub.bigquery.putTable("sales.entries", fields("other:STRING"));
      await hub.bigquery.putTable("sales.entries", fields(`at:${type}`));
    };
    const lastWritten = async () => {
      succeeded(await hub.submit({ at: "2031-03-04" }));
      return (await hub.rows()).at(-1).at;
    };
    await hub.form();
    await remake("TIMESTAMP");
    assert.equal(await lastWritten(), "2031-03-04T00:00:00Z");
    await remake("DATE");
    hub.bigquery.writeServer.endCalls();
    assert.equal(await lastWritten(), "2031-03-04");
    await remake("TIMESTAMP");
    hub.clock.advance(120_000);
    assert.equal(await lastWritten(), "2031-03-04T00:00:00Z");
  });

  test(`BigQuery's words about a row reach no one else, nor the log (${delivery})`, async (t) => {
    let checked = 0;
    const hub = await counting(t, { action: { delivery }, checks: { "add-entry": () => void checked++ } });
    const message = "Cannot take 4711";
    const outages: Fault[][] = [
      [{ kind: "reply", code: status.INTERNAL, message, times: Infinity }],
      [{ kind: "reply", code: status.OUT_OF_RANGE, message, times: Infinity }],
      [{ kind: "end", code: status.DATA_LOSS, message, times: Infinity }],
      [{ kind: "end" }, { method: "FinalizeWriteStream", kind: "end", code: status.PERMISSION_DENIED }],
    ];
    hub.faults.refuseRow = (values) => (values.get("n") === 4711n ? message : undefined);
    for (const faults of outages) {
      const [arrived, answer] = [gate(), gate()];
      hub.faults.add({ kind: "hold", until: answer.opened, onHit: arrived.open });
      checked = 0;
      const first = hub.write(1);
      await arrived.opened;
      const [own, other] = [hub.write(4711), hub.write(2)];
      await until(() => checked === 3);
      for (const fault of faults) hub.faults.add(fault);
      answer.open();
      succeeded(await first);
      assert.equal((await own).success, false);
      assert.doesNotMatch((await other).message, /4711/);
      const { refuseRow } = hub.faults;
      hub.faults.clear();
      hub.faults.refuseRow = refuseRow;
    }
    hub.faults.add({ kind: "reply", code: status.INTERNAL, message, times: Infinity });
    assert.equal((await hub.write(4711)).success, false);
    assert.doesNotMatch(JSON.stringify(hub.logs.map(({ detail }) => detail)), /4711/);
  });
}
