import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer, type RequestListener } from "node:http";
import { join } from "node:path";
import { type TestContext, test } from "node:test";
import { gzipSync } from "node:zlib";
import { NODE_OPTIONS } from "../../deploy/service";
import { servesUnderFramework } from "../support/frameworks";
import { emulatorEnv, listening, post, startBigQuery, startHub, succeeded, TOKEN, tempFolder } from "../support/hub";
import { cli, launchFunction, startFunction } from "../support/processes";
import { startSecretManager } from "../support/secret-manager";

// The built function, in a process of its own.

function configIn(folder: string, text = "actions:\n  - { name: add-entry, table: sales.entries }\n") {
  writeFileSync(join(folder, "hub.yaml"), text);
  return { HUB_CONFIG: join(folder, "hub.yaml") };
}

test("a mistake in the file stops the start, with its line and no stack trace", async (t) => {
  const running = launchFunction(t, {
    env: configIn(tempFolder(t), "actions:\n  - name: add-entry\n    tabel: sales.entries\n"),
  });
  assert.equal(await running.exit, 1);
  assert.match(running.stderr, /hub\.yaml:3: "tabel" is not a key of an action\. Did you mean table\?/);
  assert.doesNotMatch(running.stderr, /^\s+at /m);
});

// test/package.check.ts does the same under frameworks 3 and 4.
test("under functions-framework 5 the hub reads and answers every request", (t) => servesUnderFramework(t));

test("a server of another kind in the same process is left alone", async (t) => {
  await startHub(t, { table: "n:INT64" });
  const unreadable = {
    get() {
      throw new Error("Not to be read.");
    },
  };
  const urls: string[] = [];
  for (const properties of [{}, { router: unreadable }, { _router: { value: { stack: [null] } } }]) {
    const echo: RequestListener = ({ url, headers }, response) =>
      response.end(JSON.stringify([url, headers["content-type"]]));
    urls.push(await listening(t, createServer(Object.defineProperties(echo, properties as PropertyDescriptorMap))));
  }
  for (const url of urls) assert.deepEqual((await post(`${url}/%E0`, {})).body, ["/%E0", "application/json"]);
});

test("it loads no more than it needs, and a time means the same under any host zone", async (t) => {
  const bigquery = await startBigQuery(t, { "sales.entries": "at:TIMESTAMP day:DATE" });
  for (const TZ of ["Pacific/Kiritimati", "America/Los_Angeles"]) {
    const running = await startFunction(t, {
      env: { ...emulatorEnv(bigquery), ...configIn(tempFolder(t)), TZ, LC_ALL: "de_DE.UTF-8" },
    });
    succeeded(
      (
        await post(`${running.url}/actions/add-entry/execute`, {
          form_params: { at: "2022-02-06 07:24:47.84", day: "2023-01-01" },
        })
      ).body.looker,
    );
    assert.equal((await post(`${running.url}/playground`, "")).status, 404);
    const { modules } = await running.report();
    assert.ok(modules.includes("express"));
    assert.deepEqual(
      modules.filter((name) => /duckdb|secret-manager|google-auth|gax|src\/local/.test(name)),
      [],
    );
    assert.match(running.stdout, /^\{"severity":"INFO".*"rows":1/m);
  }
  assert.deepEqual(
    await bigquery.rows("sales.entries"),
    Array(2).fill({ at: "2022-02-06T07:24:47.840000Z", day: "2023-01-01" }),
  );
});

test("it reads its token through Secret Manager's client", async (t) => {
  const bigquery = await startBigQuery(t, { "sales.entries": "n:INT64" });
  const { host } = await startSecretManager(t, `${TOKEN}\n`);
  const env = {
    ...emulatorEnv(bigquery),
    ...configIn(tempFolder(t)),
    LOOKER_SECRET: undefined,
    SECRET_MANAGER_EMULATOR_HOST: host,
  };
  const running = await startFunction(t, { env });
  succeeded((await post(`${running.url}/actions/add-entry/execute`, { form_params: { n: "1" } })).body.looker);
});

test("with no credentials at all it answers 503, and keeps running", async (t) => {
  const folder = tempFolder(t);
  const env = {
    ...emulatorEnv(await startBigQuery(t)),
    ...configIn(folder),
    LOOKER_SECRET: undefined,
    PATH: folder,
    GOOGLE_APPLICATION_CREDENTIALS: join(folder, "absent.json"),
  };
  const running = await startFunction(t, { env });
  for (let count = 0; count < 3; count++)
    assert.equal((await post(`${running.url}/actions/add-entry/execute`, {})).status, 503);
});

test("a small compressed body is refused before the framework inflates it", async (t) => {
  const running = await startFunction(t, {
    env: { ...emulatorEnv(await startBigQuery(t)), ...configIn(tempFolder(t)) },
  });
  const megabytes300 = Buffer.concat(Array(30).fill(gzipSync(Buffer.alloc(10_000_000, " "))));
  assert.equal(
    (await post(`${running.url}/actions/add-entry/execute`, megabytes300, { "content-encoding": "gzip" })).status,
    415,
  );
  assert.ok((await running.report()).peakMb < 250);
});

async function signsIn(t: TestContext, place: { K_SERVICE?: string }): Promise<string[]> {
  const folder = tempFolder(t);
  const [key, cert] = [join(folder, "key.pem"), join(folder, "cert.pem")];
  const subject = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost"];
  execFileSync(
    "openssl",
    ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "1", "-keyout", key, "-out", cert, ...subject],
    { stdio: "ignore" },
  );
  const bigquery = await startBigQuery(
    t,
    { "acme.sales.entries": "n:INT64" },
    { tls: { key: readFileSync(key), cert: readFileSync(cert) } },
  );

  let issued = 0;
  const metadata = createServer(({ url = "" }, response) => {
    response.setHeader("Metadata-Flavor", "Google");
    if (url.includes("/token"))
      return response.end(
        JSON.stringify({ access_token: `access-${++issued}`, expires_in: 3600, token_type: "Bearer" }),
      );
    return response.end(url.includes("project-id") ? "acme" : "googleapis.com");
  });
  const env = {
    ...configIn(folder),
    ...place,
    // Without gcloud on the path, the library cannot ask it for a project.
    PATH: folder,
    HOME: folder,
    LOOKER_SECRET: TOKEN,
    METADATA_SERVER_DETECTION: "assume-present",
    GCE_METADATA_HOST: (await listening(t, metadata)).replace("http://", ""),
    GOOGLE_CLOUD_QUOTA_PROJECT: "billed",
    BIGQUERY_STORAGE_ENDPOINT: bigquery.grpcHost.replace("127.0.0.1", "localhost"),
  };
  const write = async (url: string, n: string) =>
    (await post(`${url}/actions/add-entry/execute`, { form_params: { n } })).body.looker;
  const running = await startFunction(t, { env: { ...env, NODE_EXTRA_CA_CERTS: cert } });
  succeeded(await write(running.url, "1"));
  for (const { metadata } of bigquery.writeServer.calls)
    assert.deepEqual([metadata.authorization, metadata["x-goog-user-project"]], ["Bearer access-1", "billed"]);

  bigquery.faults.acceptToken = (header) => header !== "Bearer access-1";
  bigquery.writeServer.endCalls(16);
  succeeded(await write(running.url, "2"));
  assert.equal(bigquery.writeServer.calls.at(-1)?.metadata.authorization, "Bearer access-2");

  bigquery.faults.acceptToken = () => false;
  bigquery.writeServer.endCalls(16);
  // The form asks BigQuery too, so by its reply the hub knows that the call has ended, and leaves no row in doubt.
  await post(`${running.url}/actions/add-entry/form`, {});
  assert.match(
    (await write(running.url, "3")).message,
    /^Nothing was saved\. The hub could not sign in to BigQuery for sales\.entries/,
  );
  assert.deepEqual(await bigquery.rows("acme.sales.entries"), [{ n: 1 }, { n: 2 }]);
  assert.doesNotMatch(running.stdout + running.stderr, /access-\d/);
  return (await running.report()).modules;
}

test("on Cloud Run: TLS, a bearer token that is renewed, the quota project, and the credentials' project", async (t) => {
  assert.ok(!(await signsIn(t, { K_SERVICE: "hub" })).includes("google-auth-library"));
});

test("elsewhere Google's library does the same", async (t) => {
  assert.ok((await signsIn(t, {})).includes("google-auth-library"));
});

test("it starts from compiled code under deploy's flags, and from its source under others", async (t) => {
  const bigquery = await startBigQuery(t, { "sales.entries": "n:INT64" });
  const folder = tempFolder(t);
  // The build may have run under another Node.
  assert.equal((await cli(t, "precompile")).code, 0);
  const watcher = join(folder, "watcher.cjs");
  writeFileSync(
    watcher,
    `const vm = require("node:vm");
    vm.Script = class extends vm.Script {
      runInThisContext() {
        console.log("rejected:", this.cachedDataRejected);
        return super.runInThisContext();
      }
    };`,
  );
  for (const [flags, rejected] of [
    [NODE_OPTIONS, false],
    ["--stack-trace-limit=50", true],
  ]) {
    const env = { ...emulatorEnv(bigquery), ...configIn(folder), NODE_OPTIONS: `${flags} --require ${watcher}` };
    const running = await startFunction(t, { env });
    succeeded((await post(`${running.url}/actions/add-entry/execute`, { form_params: { n: "1" } })).body.looker);
    assert.match(running.stdout, new RegExp(`^rejected: ${rejected}$`, "m"));
  }
  assert.equal(await bigquery.count("sales.entries"), 2);
});
