import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, request } from "node:http";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { createHub } from "../../src";
import { gate, until } from "../support/clock";
import { AUTHORIZED, emulatorEnv, listening, post, startBigQuery, startHub, succeeded } from "../support/hub";

const MIB = 1024 * 1024;
const SEND = JSON.stringify({ form_params: { s: "x" } });

/** Sends a valid body, padded with spaces, with no Content-Length. */
async function chunked(url: string, size: number, headers = {}) {
  const outgoing = request(url, {
    method: "POST",
    agent: false,
    headers: { "content-type": "application/json", ...headers },
  });
  outgoing.write(SEND);
  outgoing.end(Buffer.alloc(size - SEND.length, " "));
  const [reply] = await once(outgoing, "response");
  return { status: reply.statusCode, text: await text(reply) };
}

test("a compressed body gets 415, on any route and with any token", async (t) => {
  const hub = await startHub(t, { table: "s:STRING" });
  for (const path of ["/actions/add-entry/execute", "/", "/nowhere"]) {
    for (const headers of [{}, AUTHORIZED]) {
      for (const encoding of ["gzip", "GZIP", "br", "identity, gzip"]) {
        assert.equal(
          (await post(hub.url + path, gzipSync(SEND), { ...headers, "content-encoding": encoding })).status,
          415,
        );
      }
    }
  }
  assert.deepEqual(await hub.rows(), []);
});

test("a body past 32 MiB gets 413, chunked too", async (t) => {
  const hub = await startHub(t, { table: "s:STRING" });
  const url = `${hub.url}/actions/add-entry/execute`;
  assert.equal((await post(url, SEND.padEnd(32 * MIB + 1))).status, 413);
  for (const headers of [AUTHORIZED, {}]) assert.equal((await chunked(url, 32 * MIB + 1, headers)).status, 413);
  assert.equal((await chunked(hub.url, 40 * MIB)).status, 413);
  assert.deepEqual(await hub.rows(), []);
  assert.match((await chunked(url, 32 * MIB, AUTHORIZED)).text, /"success":true/);
});

test("a body's memory is given back, whether it was refused or used", async (t) => {
  const hub = await startHub(t, { table: "s:STRING" });
  const url = `${hub.url}/actions/add-entry/execute`;
  // Four such bodies are all that an instance holds at once.
  for (let count = 0; count < 4; count++) assert.equal((await chunked(url, 32 * MIB + 1, AUTHORIZED)).status, 413);
  assert.deepEqual(await hub.rows(), []);
  for (let count = 0; count < 5; count++)
    assert.match((await chunked(url, 32 * MIB, AUTHORIZED)).text, /"success":true/);
});

test("a body that must be read to find its token may take only 1 MiB", async (t) => {
  const hub = await startHub(t, { table: "s:STRING", action: { triggers: "lookml" } });
  assert.equal((await chunked(`${hub.url}/actions/add-entry/execute`, MIB + 1)).status, 413);
  assert.deepEqual(await hub.rows(), []);
});

test("malformed bodies are refused in words, with no stack trace", async (t) => {
  const hub = await startHub(t, { table: "s:STRING" });
  for (const body of [
    "",
    "{}",
    "{",
    "[]",
    '{"form_params":3}',
    `{"a":${"[".repeat(5000)}`,
    Buffer.from([0x7b, 0xff]),
  ]) {
    const reply = await hub.execute(body);
    await hub.refused(reply, /^Nothing was saved\. The request is not the JSON that Looker sends/);
    assert.doesNotMatch(reply.message, / at .*:\d+/);
  }
});

test("a row past the request limit is refused before it is sent", async (t) => {
  const hub = await startHub(t, { table: "s:STRING" });
  await hub.refused(await hub.submit({ s: "x".repeat(10 * MIB) }), /too large for sales\.entries.*9 MiB/);
  assert.deepEqual(hub.calls(), []);
  succeeded(await hub.submit({ s: "x".repeat(8.9 * MIB) }));
});

test("when too much is waiting, the next writer is told at once to try again", async (t) => {
  const hub = await startHub(t, { table: "s:STRING" });
  const bigquery = gate();
  hub.faults.add({ kind: "hold", until: bigquery.opened });
  const writes = Array.from({ length: 4 }, () => hub.submit({ s: "x".repeat(8 * MIB) }));
  await hub.refused(await Promise.race(writes), /^Nothing was saved\. The hub is busy\. Try again/);
  bigquery.open();
  assert.equal((await Promise.all(writes)).filter(({ success }) => success).length, 3);
  assert.equal(await hub.bigquery.count("sales.entries"), 3);
});

test("an upload that is cut off is logged, and writes nothing", async (t) => {
  const hub = await startHub(t, { table: "s:STRING" });
  const outgoing = request(`${hub.url}/actions/add-entry/execute`, {
    method: "POST",
    headers: { ...AUTHORIZED, expect: "100-continue" },
  });
  await once(
    outgoing.on("error", () => {}),
    "continue",
  );
  outgoing.write(SEND, () => outgoing.destroy());
  await until(() => hub.logs.length === 1);
  assert.deepEqual([hub.logs[0]?.outcome, await hub.rows()], ["bad_request", []]);
});

test("other servers in the process are left alone, and the hub runs on node:http too", async (t) => {
  const bigquery = await startBigQuery(t, { "sales.entries": "s:STRING" });
  const hub = createHub({
    config: "actions:\n- {name: add-entry, table: sales.entries}",
    env: emulatorEnv(bigquery),
    log() {},
  });
  t.after(() => hub.close());
  succeeded((await post(`${await listening(t, createServer(hub))}/actions/add-entry/execute`, SEND)).body.looker);
  const other = await listening(
    t,
    createServer((incoming, response) => response.end(JSON.stringify(incoming.headers["content-type"]))),
  );
  assert.equal((await post(other, gzipSync(SEND), { "content-encoding": "gzip" })).body, "application/json");
});

test("behind a host that has read the body, the hub takes its bytes, but not JSON that was parsed", async (t) => {
  const bigquery = await startBigQuery(t, { "sales.entries": "s:STRING" });
  const hub = createHub({
    config: "actions:\n- {name: add-entry, table: sales.entries}",
    env: emulatorEnv(bigquery),
    log() {},
  });
  t.after(() => hub.close());
  const behind = async (parts: (body: string) => object) => {
    const host = createServer(async (incoming, response) =>
      hub(Object.assign(incoming, parts(await text(incoming))), response),
    );
    return (await post(`${await listening(t, host)}/actions/add-entry/execute`, SEND)).body.looker;
  };
  assert.match((await behind((body) => ({ body: JSON.parse(body) }))).message, /before any JSON parser/);
  assert.deepEqual(await bigquery.rows("sales.entries"), []);
  succeeded(await behind((body) => ({ body: JSON.parse(body), rawBody: Buffer.from(body) })));
});
