import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { type TestContext, test } from "node:test";
import { stringify } from "yaml";
import { apply, emulatorEnv, fields, post, startApplied, startBigQuery, succeeded, tempFolder } from "../support/hub";
import { cli } from "../support/processes";

const COLUMNS = {
  id: { from: "cell" },
  region: { options: { table: "sales.regions", value: "code", match: { size: "user.size" } } },
  at: "now",
};
const ACTIONS = [
  { name: "set-region", table: "sales.accounts", triggers: "cell", tags: "id", key: "id", columns: COLUMNS },
];
const USER = { value: "7", size: "1.50" };

async function querying(t: TestContext, top = {}) {
  const hub = await startApplied(t, { ...top, actions: ACTIONS });
  await hub.bigquery.loadCsv("sales.regions", "code,size:NUMERIC\nN,1.5\n");
  const cwd = tempFolder(t);
  writeFileSync(join(cwd, "hub.yaml"), stringify({ ...top, actions: ACTIONS }));
  const status = async (headers?: Record<string, string>) => (await post(`${hub.url}/status`, "", headers)).body.checks;
  return {
    ...hub,
    status,
    failures: async () =>
      (await status())
        .filter(({ ok }: any) => !ok)
        .map(({ cause, fix }: any) => `${cause} ${fix}`)
        .join("\n"),
    check: () => cli(t, "check", { cwd, env: emulatorEnv(hub.bigquery) }),
    started: () =>
      hub.bigquery.restCalls.filter(({ path }) => path.endsWith("/queries")).map(({ body }) => body as any),
  };
}

test("queries ask for no job, carry the cap, and say so when it stops them", async (t) => {
  const hub = await querying(t, { max_bytes_billed: "15 MB" });
  succeeded(await hub.submit({ region: "N" }, USER));
  assert.deepEqual(
    [hub.started()[0].jobCreationMode, hub.started()[0].maximumBytesBilled],
    ["JOB_CREATION_OPTIONAL", "15728640"],
  );

  await hub.bigquery.loadCsv("sales.codes", "code\nN\n");
  await hub.bigquery.loadCsv("sales.sizes", "size:NUMERIC\n2\n");
  await hub.bigquery.dropTable("sales.regions");
  const view = {
    query: "SELECT c.`code`, s.`size` FROM `sales.codes` AS c CROSS JOIN `sales.sizes` AS s",
    useLegacySql: false,
  };
  await post(`${hub.bigquery.restUrl}/bigquery/v2/projects/local/datasets/sales/tables`, {
    tableReference: { tableId: "regions" },
    view,
  });
  assert.match((await hub.form({ size: "2" })).error, /sales\.regions would cost more .* raise max_bytes_billed/);
  assert.match(await hub.failures(), /sales\.regions would fail: it may read 20971520 bytes/);
  assert.match((await hub.check()).stdout, /Raise max_bytes_billed/);
  await assert.rejects(querying(t, { max_bytes_billed: "10" }), /cannot be the cap/);
});

test("a quota or a lack of billing is not taken for a missing permission", async (t) => {
  const hub = await querying(t);
  for (const [reason, words] of [
    ["quotaExceeded", /^Nothing was saved\. A BigQuery quota is used up/],
    ["billingNotEnabled", /^Nothing was saved\. Billing is not enabled/],
    ["accessDenied", /lacks the permission bigquery\.tables\.getData/],
  ] as const) {
    hub.faults.addRest({ method: "POST", status: 403, reason });
    await hub.refused(await hub.submit({ region: "N" }, USER), words);
  }
});

test("after a job's error a new job is started, whether the error comes at once or later", async (t) => {
  for (const unfinishedReplies of [0, 1]) {
    const hub = await querying(t);
    const jobFailures = ["jobBackendError", "jobRateLimitExceeded", "backendError"];
    Object.assign(hub.faults, { unfinishedReplies, jobFailures });
    succeeded(await hub.submit({ region: "N" }, USER));
    assert.equal(new Set(hub.started().map(({ requestId }) => requestId)).size, 4);
  }
});

test("a lookup's column that is retyped is compared in its new type", async (t) => {
  const hub = await querying(t);
  succeeded(await hub.submit({ region: "N" }, USER));
  await hub.bigquery.loadCsv("sales.regions", "code,size\nS,large\n");
  succeeded(await hub.submit({ region: "S" }, { ...USER, size: "large" }));
});

test("check and /status dry-run each query, and say what would stop it", async (t) => {
  const hub = await querying(t);
  await hub.status({});
  assert.deepEqual(hub.started(), []);
  assert.equal(await hub.failures(), "");
  assert.deepEqual(
    hub.started().map(({ dryRun }) => dryRun),
    [true, true],
  );

  const denied = (message: string) =>
    hub.faults.addRest({ method: "POST", status: 403, reason: "accessDenied", message, times: 2 });
  denied("Access Denied: User does not have bigquery.jobs.create permission in project local.");
  assert.match(await hub.failures(), /sales\.accounts would fail.*deploy again\.\n.*sales\.regions would fail/);
  denied(
    'Access Denied: User has neither fine-grained reader nor masked get permission to get data protected by policy tag "pii".',
  );
  assert.match((await hub.check()).stdout, /sales\.accounts would fail.*\n +Fix: .*categoryFineGrainedReader/);

  const layout = { timePartitioning: { type: "DAY", field: "at" }, requirePartitionFilter: true };
  await hub.bigquery.putTable("sales.accounts", fields("id:STRING region:STRING at:TIMESTAMP"), layout);
  const sheet = { externalDataConfiguration: { sourceFormat: "GOOGLE_SHEETS" } };
  await hub.bigquery.putTable("sales.regions", fields("code:STRING size:NUMERIC"), sheet);
  const both = /Turn require_partition_filter off[\s\S]*sales\.regions is a Google Sheet/;
  assert.match(await hub.failures(), both);
  const { code, stdout } = await hub.check();
  assert.deepEqual([code, both.test(stdout)], [1, true], stdout);

  await hub.bigquery.putTable("sales.regions", fields("code:JSON size:NUMERIC"), {
    externalDataConfiguration: undefined,
  });
  assert.match(await hub.failures(), /code of sales\.regions is JSON, which BigQuery cannot compare/);
  assert.ok(hub.started().every(({ dryRun }) => dryRun));
});

const NO_VIEW_KEY = ["FLOAT64", "JSON", "GEOGRAPHY", "ARRAY<INT64>", "STRUCT<a INT64>"];
const USES = [
  { role: "the key of the view", keys: { key: "k" }, types: NO_VIEW_KEY },
  {
    role: "the primary key",
    keys: { key: "k", write: "upsert" },
    types: [...NO_VIEW_KEY, "TIME", "INTERVAL", "RANGE<DATE>"],
  },
  {
    role: "a clustering column",
    keys: { cluster_by: "k" },
    types: ["FLOAT64", "BYTES", "TIME", "INTERVAL", "JSON", "ARRAY<INT64>", "STRUCT<a INT64>"],
  },
];

test("check --offline and apply refuse each type that BigQuery refuses, by its name", async (t) => {
  const actions = [
    ...USES.flatMap(({ keys, types }) =>
      [...types, "DATE"].map((type) => ({ ...keys, columns: { k: { type }, at: "now" } })),
    ),
    { partition_by: { column: "k", unit: "hour" }, columns: { k: { type: "DATE" } } },
  ].map((action, index) => ({ name: `case${index}`, table: `sales.accounts${index}`, ...action }));
  const cwd = tempFolder(t);
  writeFileSync(join(cwd, "hub.yaml"), stringify({ actions }));
  const { code, stdout } = await cli(t, "check --offline", { cwd });
  assert.deepEqual([code, stdout.trim().split("\n").at(-1)], [1, "21 problems found."]);
  for (const { role, types } of USES)
    for (const type of types)
      assert.ok(stdout.includes(`k is ${type}, which BigQuery refuses as ${role}`), `${type} ${role}`);
  assert.match(stdout, /cannot be partitioned by the hour of k, which is DATE/);
  const bigquery = await startBigQuery(t);
  assert.equal((await apply(bigquery, { actions })).blockers.length, 21);
  assert.deepEqual(bigquery.tableIds(), [
    "sales.accounts5",
    "sales.accounts5_current",
    "sales.accounts14",
    "sales.accounts22",
  ]);
});

test("the local BigQuery refuses those types too", async (t) => {
  const bigquery = await startBigQuery(t, { "sales.accounts": "k:FLOAT64 tags:STRING[]" });
  const table = (type: string) => ({ schema: { fields: fields(`k:${type}`) } });
  const view = (query: string) => ({ view: { query, useLegacySql: false } });
  for (const [type, resource] of [
    ["TIME", { ...table("TIME"), tableConstraints: { primaryKey: { columns: ["k"] } } }],
    ["BYTES", { ...table("BYTES"), clustering: { fields: ["k"] } }],
    ["DATE", { ...table("DATE"), timePartitioning: { type: "HOUR", field: "k" } }],
    ["FLOAT64", view("SELECT ROW_NUMBER() OVER (PARTITION BY t.`k`) AS n FROM `sales.accounts` AS t")],
    ["ARRAY", view("SELECT DISTINCT t.`tags` FROM `sales.accounts` AS t")],
  ] as const) {
    const url = `${bigquery.restUrl}/bigquery/v2/projects/local/datasets/sales/tables`;
    const { status, body } = await post(url, { tableReference: { tableId: "new" }, ...resource });
    assert.deepEqual([status, body.error.message.includes(`type ${type}`)], [400, true], type);
  }
  assert.deepEqual(bigquery.tableIds(), ["sales.accounts"]);
});

test("a new keyed table is clustered by the first four key columns that allow it", async (t) => {
  const types = ["INT64", "BYTES", "DATE", "TIME", "STRING", "BOOL", "NUMERIC"];
  const columns = { ...Object.fromEntries(types.map((type) => [type.toLowerCase(), { type }])), at: "now" };
  const key = Object.keys(columns).slice(0, -1);
  const { bigquery } = await startApplied(t, {
    actions: [
      { name: "set-region", table: "sales.accounts", key, columns },
      { name: "own-clustering", table: "sales.own", key, columns, cluster_by: "at" },
      { name: "keyless", table: "sales.plain", columns },
    ],
  });
  assert.deepEqual(
    ["sales.accounts", "sales.own", "sales.plain"].map((id) => bigquery.resource(id)?.clustering?.fields),
    [["int64", "date", "string", "bool"], ["at"], undefined],
  );
});
