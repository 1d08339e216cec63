import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { TestContext } from "node:test";
import { gzipSync } from "node:zlib";
import { AUTHORIZED, emulatorEnv, post, startBigQuery, succeeded, tempFolder } from "./hub";
import { startFunction } from "./processes";

/** Asserts that the built hub, and not the functions-framework that `program` starts, reads and answers requests. */
export async function servesUnderFramework(t: TestContext, program?: string): Promise<void> {
  const bigquery = await startBigQuery(t, { "sales.entries": "n:INT64" });
  const HUB_CONFIG = join(tempFolder(t), "hub.yaml");
  writeFileSync(HUB_CONFIG, "actions:\n  - { name: add-entry, table: sales.entries }\n");
  const running = await startFunction(t, { env: { ...emulatorEnv(bigquery), HUB_CONFIG } }, program);
  const execute = `${running.url}/actions/add-entry/execute`;
  const send = '{"form_params":{"n":9007199254740993}}';

  const badJson = await post(execute, "{");
  assert.deepEqual([badJson.status, badJson.body.looker.success], [200, false]);
  assert.match(badJson.body.looker.message, /not the JSON that Looker sends/);
  // The second is no gzip at all, so a framework that tried to inflate it would answer for itself.
  for (const body of [gzipSync(send), send]) {
    const compressed = await post(execute, body, { ...AUTHORIZED, "content-encoding": "gzip" });
    assert.equal(compressed.status, 415);
    assert.match(compressed.body.looker.message, /The request is compressed/);
  }
  for (const path of ["/%E0%A4%A", "/actions/%/execute", "/nowhere"]) {
    const lost = await post(running.url + path, send);
    assert.equal(lost.status, 404, path);
    assert.match(lost.text, /There is no such route/);
  }
  assert.equal(await bigquery.count("sales.entries"), 0);

  succeeded((await post(execute, send)).body.looker);
  assert.deepEqual(await bigquery.rows("sales.entries"), [{ n: "9007199254740993" }]);
  assert.equal((await post(`${running.url}/`, "")).body.integrations.length, 1);
  assert.doesNotMatch(running.stderr, /^\s+at /m);
}
