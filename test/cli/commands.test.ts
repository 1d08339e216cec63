import assert from "node:assert/strict";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type TestContext, test } from "node:test";
import {
  type Columns,
  emulatorEnv,
  fields,
  startBigQuery,
  startHub,
  succeeded,
  TOKEN,
  tempFolder,
} from "../support/hub";
import { cli } from "../support/processes";

async function folderWith(t: TestContext, config: string, tables: Record<string, Columns> = {}) {
  const bigquery = await startBigQuery(t, tables);
  const cwd = tempFolder(t);
  const save = (text: string) => writeFileSync(join(cwd, "hub.yaml"), text);
  save(config);
  const changes = () => bigquery.restCalls.splice(0).filter(({ method }) => method !== "GET");
  return {
    bigquery,
    save,
    changes,
    run: (args: string, env = {}) => cli(t, args, { cwd, env: { ...emulatorEnv(bigquery), ...env } }),
  };
}

test("every command has help, and wrong usage exits with 2 and a hint", async (t) => {
  for (const name of ["init", "dev", "check", "apply", "lookml", "deploy"]) {
    const { code, stdout } = await cli(t, `${name} --help`);
    assert.deepEqual([code, stdout.startsWith(`Usage: looker-writeback ${name}`)], [0, true]);
  }
  const wrong = {
    aply: /Did you mean apply/,
    "apply --dryrun": /Did you mean --dry-run/,
    "apply --dry-run=no": /takes no value/,
    "apply now": /not expected/,
    "check --url": /needs a value/,
    "lookml nope": /no action/,
  };
  for (const [args, words] of Object.entries(wrong)) {
    const { code, stderr } = await cli(t, args);
    assert.equal(code, 2, args);
    assert.match(stderr, words);
  }
  const absent = await cli(t, "check", { cwd: tempFolder(t) });
  assert.deepEqual([absent.code, absent.stderr.trim().split("\n").length], [1, 1]);
});

test("init asks nothing without a terminal, and overwrites nothing", async (t) => {
  const cwd = tempFolder(t);
  const env = { HOME: tempFolder(t), npm_config_update_notifier: "false" };
  writeFileSync(join(cwd, "index.js"), "mine");
  assert.equal((await cli(t, "init --example sales-targets", { cwd, env })).code, 0);
  const made = [
    ".gcloudignore",
    ".gitignore",
    "checks.cjs",
    "cloudbuild.yaml",
    "finance.products.csv",
    "finance.regions.csv",
    "hub.test.yaml",
    "hub.yaml",
    "index.js",
    "package.json",
    "vendor",
  ];
  assert.deepEqual(readdirSync(cwd).sort(), made);
  assert.doesNotMatch((await cli(t, "init", { cwd, env })).stdout, /^made/m);
  assert.equal(readFileSync(join(cwd, "index.js"), "utf8"), "mine");
  assert.match(readFileSync(join(cwd, "hub.yaml"), "utf8"), /set-target/);
  assert.match((await cli(t, "init new --example snapshots", { cwd, env })).stderr, /Did you mean snapshot\?/);
});

const EVERYTHING = `
actions:
  - name: add-entry
    table: sales.entries
    key: [id]
    partition_by: { column: at, unit: month }
    cluster_by: [id]
    columns: { id: { type: INT64 }, amount: { type: "NUMERIC(10, 2)", description: In euros }, at: now }
  - { name: keyed, table: other.keyed, write: upsert, key: id, columns: { id: { type: INT64 } } }
  - name: lake
    table: sales.lake
    rows: each
    rejects: sales.rejects
    iceberg: { connection: eu.lake, storage_uri: "gs://example/lake" }
    columns: { at: now }
`;

test("apply makes all that is declared, and a second run changes nothing", async (t) => {
  const { bigquery, run, changes } = await folderWith(t, EVERYTHING);
  const dry = await run("apply --dry-run --location EU");
  assert.match(
    dry.stdout,
    /1\. create the dataset local\.sales in EU\n {2}2\. create the table sales\.entries: id INT64, amount NUMERIC\(10, 2\), at TIMESTAMP; partitioned by month/,
  );
  assert.deepEqual([dry.code, changes()], [0, []]);
  assert.equal((await run("apply")).code, 0);
  assert.deepEqual(bigquery.tableIds(), [
    "sales.entries",
    "sales.entries_current",
    "other.keyed",
    "sales.lake",
    "sales.rejects",
  ]);
  const [table, keyed, lake] = ["sales.entries", "other.keyed", "sales.lake"].map((id) => bigquery.resource(id) as any);
  assert.deepEqual(
    [table.timePartitioning, table.clustering, table.tableConstraints],
    [{ type: "MONTH", field: "at" }, { fields: ["id"] }, undefined],
  );
  assert.deepEqual(table.schema.fields[1], {
    name: "amount",
    type: "NUMERIC",
    mode: "NULLABLE",
    description: "In euros",
    precision: "10",
    scale: "2",
  });
  assert.deepEqual(keyed.tableConstraints, { primaryKey: { columns: ["id"] } });
  assert.deepEqual(lake.biglakeConfiguration, {
    connectionId: "eu.lake",
    storageUri: "gs://example/lake",
    fileFormat: "PARQUET",
    tableFormat: "ICEBERG",
  });
  changes();
  assert.match((await run("apply")).stdout, /Nothing to change/);
  assert.deepEqual(changes(), []);
  assert.equal((await run("check")).code, 0);
});

test("the current view gives the latest row for each key, and settles a tie the same way in any order", async (t) => {
  const { bigquery, run } = await folderWith(t, EVERYTHING);
  await run("apply");
  const instances = await Promise.all([1, 2, 3, 4].map(() => startHub(t, { bigquery, config: EVERYTHING })));
  // Each instance's clock starts at the same instant, so its first row ties with the others'.
  for (const [index, [id, amount]] of [
    [2, 5],
    [2, 6],
    [3, 6],
    [3, 5],
  ].entries())
    succeeded(await instances[index]?.submit({ id, amount }));
  for (const amount of ["100", "250", "100"]) succeeded(await instances[0]?.submit({ id: "1", amount }));
  assert.deepEqual(
    (await bigquery.rows("sales.entries_current")).map(({ id, amount }) => [id, amount]),
    [
      [1, "100"],
      [2, "6"],
      [3, "6"],
    ],
  );
});

test("apply adds to what exists, and never drops, retypes or takes over", async (t) => {
  const tables = {
    "sales.entries": "id:STRING legacy:DATE",
    "sales.entries_current": "mine:STRING",
    "other.keyed": "id:INT64",
  };
  const { bigquery, run } = await folderWith(t, `${EVERYTHING}  - { name: bare, table: sales.bare }\n`, tables);
  const { code, stdout } = await run("apply");
  assert.equal(code, 1);
  assert.match(
    stdout,
    /id of sales\.entries is STRING, but hub\.yaml says INT64[\s\S]*sales\.entries_current was not made by apply[\s\S]*sales\.bare does not exist/,
  );
  assert.deepEqual(
    bigquery.resource("sales.entries")?.schema?.fields?.map(({ name, type }) => `${name} ${type}`),
    ["id STRING", "legacy DATE", "amount NUMERIC", "at TIMESTAMP"],
  );
  assert.deepEqual(
    [bigquery.resource("sales.entries_current")?.type, bigquery.resource("other.keyed")?.tableConstraints],
    ["TABLE", { primaryKey: { columns: ["id"] } }],
  );
});

test("check finds each kind of misfit, gives its fix, and changes nothing", async (t) => {
  const config = `
actions:
  - name: add-entry
    table: sales.entries
    columns: { amount: { type: NUMERIC }, note: form, region: { options: { table: sales.regions, value: cod } } }
  - { name: upsert-entry, table: sales.entries, write: upsert, key: owner }
  - { name: delete-from-lake, table: sales.lake, write: delete, key: id }
  - { name: load-absent, table: sales.absent, rows: each }
`;
  const { bigquery, run, changes } = await folderWith(t, config, {
    "sales.entries": "amount:STRING owner:STRING! region:STRING",
    "sales.regions": "code:STRING",
  });
  await bigquery.putTable("sales.lake", fields("id:INT64"), { biglakeConfiguration: {} });
  const { code, stdout } = await run("check", { LOOKER_SECRET: "" });
  assert.deepEqual([code, changes(), bigquery.writeServer.calls], [1, [], []]);
  const expected = [
    "secret: It is empty",
    "no column note",
    "is STRING, but hub.yaml says NUMERIC",
    "needs a value for owner",
    "no column cod",
    "no primary key",
    "Iceberg table, which takes no delete",
    "sales.absent does not exist",
    "looker_url is not set",
  ];
  for (const words of expected) assert.match(stdout, new RegExp(`${words}.*\\n +Fix: \\S`));
});

test("check --url calls a hub as Looker would, and writes nothing", async (t) => {
  const config = {
    actions: [
      { name: "add-entry", table: "sales.entries" },
      { name: "add-if-allowed", table: "sales.entries", allow: { email: "*" } },
    ],
  };
  const hub = await startHub(t, { table: "n:INT64", config });
  const check = (LOOKER_SECRET: string) =>
    cli(t, `check --url ${hub.url}/`, { cwd: tempFolder(t), env: { LOOKER_SECRET } });
  const good = await check(TOKEN);
  assert.equal(good.code, 0, good.output);
  assert.match((await check("wrong")).stdout, /refuses the token/);
  await hub.bigquery.dropTable("sales.entries");
  const broken = await check(TOKEN);
  assert.deepEqual([broken.code, /\/status: sales\.entries does not exist/.test(broken.stdout)], [1, true]);
  assert.deepEqual([hub.logs.filter(({ route }) => route === "execute"), hub.calls()], [[], []]);
});

test("apply makes no table or column that the file's own rules would not fit", async (t) => {
  const config = `
actions:
  - { name: add-entry, table: sales.entries, columns: { amount: { min: 0 } } }
  - { name: bad-default, table: sales.new, columns: { kind: { options: [x, y], default: z } } }
  - { name: bad-partition, table: sales.parts, partition_by: note, columns: { note: form } }
`;
  const { run, changes } = await folderWith(t, config, { "sales.entries": "id:INT64" });
  const { code, stdout } = await run("apply");
  assert.deepEqual([code, changes()], [1, []]);
  assert.match(stdout, /min is for numbers[\s\S]*default "z"[\s\S]*cannot be partitioned by note/);
});

test("check warns of what is allowed but unlikely to be meant", async (t) => {
  const config = `
actions:
  - { name: set-amount, table: sales.entries, key: k, columns: { k: form, amount: form, at: now } }
  - { name: set-comment, table: sales.entries, key: k, allow: { email: "@example.com" }, columns: { k: form, comment: form, at: now } }
`;
  const { code, stdout } = await (await folderWith(t, config)).run("check --offline");
  assert.equal(code, 0);
  assert.match(stdout, /set-amount: .* hides comment[\s\S]*set-comment: .* hides amount[\s\S]*matches no address/);
});

test("check refuses a param and a user attribute of one name", async (t) => {
  const config =
    "actions:\n- { name: add-entry, table: sales.entries, triggers: lookml, columns: { x: param.team, y: user.team } }";
  const { code, stdout } = await (await folderWith(t, config)).run("check --offline");
  assert.deepEqual([code, /^problem .*team/m.test(stdout)], [1, true], stdout);
});

test("check prints a table's way to a new key once, however many actions share the table", async (t) => {
  const withKey = (key: string[]) => {
    const shared = { table: "d.t", write: "edit", key, columns: { id: "form", year: "form", note: "form" } };
    return JSON.stringify({ actions: ["first", "second"].map((name) => ({ name, ...shared })) });
  };
  const { bigquery, save, run } = await folderWith(t, withKey(["id"]));
  await run("apply");
  await bigquery.insert("d.t", [new Map([["id", "a"]])]);
  save(withKey(["id", "year"]));
  const { stdout } = await run("check");
  assert.equal(stdout.match(/CREATE TABLE/g)?.length, 1, stdout);
  assert.match(stdout, /second \(d.t\): d.t was made for the key.*\n.*See first, above/);
});
