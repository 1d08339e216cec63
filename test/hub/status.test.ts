import assert from "node:assert/strict";
import { test } from "node:test";
import { fields, post, startHub } from "../support/hub";

const verdicts = (reply: any) => [reply.status, ...reply.body.checks.map(({ check, ok }: any) => `${check} ${ok}`)];

test("without a token it says only what passes, from a cache, and echoes nothing", async (t) => {
  const hub = await startHub(t, { action: { table: "hidden.ledger" } });
  const ask = () => post(`${hub.url}/status?echo=marker`, { echo: "marker" }, { "x-echo": "marker" });
  const reply = await ask();
  assert.deepEqual(verdicts(reply), [503, "secret true", "public_url true", "table false"]);
  assert.doesNotMatch(reply.text, /hidden|ledger|marker/);
  await hub.bigquery.putTable("hidden.ledger", fields("n:INT64"));
  assert.equal((await ask()).status, 503);
  assert.equal(hub.calls("GetWriteStream").length, 1);
  hub.clock.advance(30_000);
  assert.equal((await ask()).status, 200);
});

test("with a token it gives each cause and fix, afresh", async (t) => {
  const action = { columns: { amount: "form", region: { options: { table: "sales.regions", value: "code" } } } };
  const hub = await startHub(t, {
    table: "amuont:INT64 region:STRING",
    action,
    env: { CALLBACK_URL_PREFIX: "http://hub.example.com" },
  });
  const [, url, table, options] = (await post(`${hub.url}/status`, "")).body.checks;
  assert.match(`${url.cause} ${url.fix}`, /not https.*CALLBACK_URL_PREFIX/);
  assert.match(table.cause, /sales\.entries has no column amount\. Did you mean amuont/);
  assert.match(options.cause, /sales\.regions does not exist/);
  await hub.bigquery.putTable("sales.entries", fields("amount:INT64 region:STRING"));
  assert.equal((await post(`${hub.url}/status`, "")).body.checks[2].ok, true);
  assert.equal((await post(`${hub.url}/status`, "", { authorization: 'Token token="wrong"' })).status, 401);
  assert.deepEqual(hub.calls(), []);
});

test("an empty secret fails it, and the log says why", async (t) => {
  const hub = await startHub(t, { table: "n:INT64", env: { LOOKER_SECRET: "" } });
  assert.deepEqual(verdicts(await post(`${hub.url}/status`, "")), [
    503,
    "secret false",
    "public_url true",
    "table true",
  ]);
  assert.match(hub.logs[0]?.detail ?? "", /secret is empty/);
});

test("a table that a send will create passes, and an upsert's missing primary key does not", async (t) => {
  const actions = [
    { name: "add-entry", table: "sales.later", rows: "each", schema: "grow" },
    { name: "upsert-entry", table: "sales.entries", write: "upsert", key: "n" },
  ];
  const hub = await startHub(t, { tables: { "sales.entries": "n:INT64" }, config: { actions } });
  assert.deepEqual(verdicts(await post(`${hub.url}/status`, "")).slice(3), ["table true", "table false"]);
});
