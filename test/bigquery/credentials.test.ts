import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { createServer, type ServerResponse } from "node:http";
import { connect, createServer as createTcpServer } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { type TestContext, test } from "node:test";
import { googleCredentials } from "../../src/bigquery/credentials";
import { Connection, FULL_VIEW } from "../../src/bigquery/write/grpc/connection";
import { systemClock } from "../../src/common/clock";
import { readSettings } from "../../src/settings";
import { TestClock, until } from "../support/clock";
import { listening, startBigQuery, tempFolder } from "../support/hub";

async function startMetadata(t: TestContext) {
  const mock = {
    asked: [] as string[],
    answer(response: ServerResponse): void {
      response.end(JSON.stringify({ access_token: `access-${mock.asked.length}`, expires_in: 3600 }));
    },
  };
  const server = createServer(({ url = "", headers }, response) => {
    mock.asked.push(`${headers["metadata-flavor"]} ${decodeURIComponent(url)}`);
    mock.answer(response.setHeader("Metadata-Flavor", "Google"));
  });
  const clock = new TestClock();
  const credentials = googleCredentials({ url: await listening(t, server), quotaProject: undefined }, clock);
  return Object.assign(mock, { clock, credentials });
}

test("callers share one token, until it is about to expire or is refused", async (t) => {
  const { credentials, clock, asked } = await startMetadata(t);
  const first = { authorization: "Bearer access-1" };
  assert.deepEqual(await Promise.all([credentials.headers(), credentials.headers()]), [first, first]);
  assert.deepEqual(asked, [
    "Google /computeMetadata/v1/instance/service-accounts/default/token?scopes=https://www.googleapis.com/auth/cloud-platform",
  ]);
  clock.advance(55 * 60_000);
  assert.deepEqual(await credentials.headers(), first);
  clock.advance(2 * 60_000);
  assert.deepEqual(await credentials.headers(), { authorization: "Bearer access-2" });
  credentials.forget();
  assert.deepEqual(await credentials.headers(), { authorization: "Bearer access-3" });
});

test("a failure says whether it may pass, quotes no token, and is not remembered", async (t) => {
  const metadata = await startMetadata(t);
  const { answer, credentials } = metadata;
  const failures: [string, (response: ServerResponse) => void][] = [
    ["transient", (response) => response.writeHead(503).end()],
    ["transient", (response) => response.destroy()],
    ["transient", (response) => response.write("{", () => response.destroy())],
    ["unauthenticated", (response) => response.writeHead(404).end()],
    ["unauthenticated", (response) => response.end('{"access_token": access-0}')],
    ["unauthenticated", (response) => answer(response.setHeader("Metadata-Flavor", "Other"))],
  ];
  for (const [kind, fail] of failures) {
    metadata.answer = fail;
    await assert.rejects(credentials.headers(), { kind, message: /^(?!.*access-)/ });
  }
  metadata.answer = answer;
  assert.deepEqual(await credentials.headers(), { authorization: "Bearer access-7" });
});

test("the connection opens while the token is fetched", async (t) => {
  const metadata = await startMetadata(t);
  const bigquery = await startBigQuery(t, { "sales.entries": "n:INT64" });
  let connected = false;
  const front = createTcpServer((socket) => {
    connected = true;
    const back = connect(Number(bigquery.grpcHost.split(":")[1]), "127.0.0.1");
    pipeline(socket, back, socket, () => {});
  });
  const { answer } = metadata;
  metadata.answer = (response) => until(() => connected).then(() => answer(response));
  const host = (await listening(t, front)).replace("http://", "");
  const connection = new Connection({ host, tls: false }, metadata.credentials, systemClock);
  const name = "projects/local/datasets/sales/tables/entries/streams/_default";
  await connection.call("GetWriteStream", { name, view: FULL_VIEW }, 5000).finally(() => connection.close());
  assert.equal(bigquery.writeServer.calls[0]?.metadata.authorization, "Bearer access-1");
});

test("the metadata server is asked directly only on Cloud Run, and only if nothing points elsewhere", (t) => {
  const HOME = tempFolder(t);
  const chosen = (env: object) =>
    readSettings({ K_SERVICE: "hub", HOME, GCE_METADATA_HOST: "127.0.0.1:1", ...env }).bigquery.metadata;
  assert.deepEqual(chosen({ GOOGLE_CLOUD_QUOTA_PROJECT: "billed" }), {
    url: "http://127.0.0.1:1",
    quotaProject: "billed",
  });
  for (const env of [
    { K_SERVICE: undefined },
    { GOOGLE_APPLICATION_CREDENTIALS: "key.json" },
    { CLOUDSDK_CONFIG: HOME },
    { GCLOUD_PROJECT: "other" },
    { METADATA_SERVER_DETECTION: "none" },
  ])
    assert.equal(chosen(env), undefined, JSON.stringify(env));
  mkdirSync(join(HOME, ".config/gcloud"), { recursive: true });
  writeFileSync(join(HOME, ".config/gcloud/application_default_credentials.json"), "{}");
  assert.equal(chosen({}), undefined);
});
