import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { tableName } from "../../src/bigquery/table-ref";
import { parseConfig } from "../../src/config";
import { tableUses } from "../../src/config/table-uses";
import { fields, post, startHub, succeeded, tempFolder } from "../support/hub";
import { cli } from "../support/processes";

const FILE = `
x-place: &place { region: europe-west1, max-instances: 3 }
x-stamps: &stamps
  at: now
looker_url: https://acme.example.com
environments:
  dev: { <<: *place, project: acme-dev, datasets: { finance: finance_dev, acme.sales: acme-dev.sales }, looker_url: "https://dev.example.com" }
  prod: { <<: *place, project: acme, skip_setup: true, max-instances: 9 }
actions:
  - name: add-entry
    table: finance.entries
    rows: each
    key: id
    rejects: finance.bad
    lock: { table: acme.finance.closed, match: { id: id } }
    records: { table: acme.sales.orders }
    columns:
      <<: *stamps
      id: { options: { table: other.ids, value: id } }
`;

test("an environment moves every table of its datasets, and holds flags", () => {
  const view = (name?: string) => {
    const { actions, lookerOrigins, environment } = parseConfig(FILE, "hub.yaml", name);
    const tables = actions.flatMap(tableUses).map(({ table }) => tableName(table));
    return [
      tables.join(" "),
      lookerOrigins.join(),
      Object.fromEntries(environment?.flags ?? []),
      actions[0]?.columns.map(({ name }) => name).join(),
    ];
  };
  const own = "finance.entries finance.bad other.ids acme.finance.closed acme.sales.orders";
  assert.deepEqual(view(), [own, "https://acme.example.com", {}, "at,id"]);
  assert.deepEqual(view("prod"), [
    own,
    "https://acme.example.com",
    { project: "acme", region: "europe-west1", "max-instances": "9", "skip-setup": true },
    "at,id",
  ]);
  assert.deepEqual(view("dev").slice(0, 2), [
    "finance_dev.entries finance_dev.bad other.ids acme.finance_dev.closed acme-dev.sales.orders",
    "https://dev.example.com",
  ]);
});

test("a misspelt environment, dataset or key stops it, whichever is chosen", () => {
  assert.throws(
    () => parseConfig(FILE, "hub.yaml", "prd"),
    /hub.yaml:6: .*Did you mean prod\? The file has dev and prod\./,
  );
  assert.throws(
    () => parseConfig("actions: [{ name: add-entry, table: sales.entries }]", "f", "prod"),
    /has no environments/,
  );
  assert.throws(
    () => parseConfig(FILE.replace("{ finance:", "{ finanse:"), "f", "prod"),
    /f:7: No action uses a dataset "finanse". Did you mean finance/,
  );
  assert.throws(() => parseConfig(FILE.replace("project: acme,", "projekt: acme,"), "f"), /Did you mean project/);
  assert.throws(
    () => parseConfig(FILE.replace("finance.bad", "other.entries").replace("finance_dev", "other"), "f"),
    /would both be other.entries/,
  );
});

test("the function follows HUB_ENV, and reads its tokens from a file again when it meets a new one", async (t) => {
  const file = join(tempFolder(t), "tokens");
  writeFileSync(file, "test-token\n");
  const top = { environments: { dev: { project: "acme-dev", datasets: { sales: "sales_dev" } } } };
  const hub = await startHub(t, {
    top,
    table: "n:INT64",
    env: { HUB_ENV: "dev", LOOKER_SECRET: undefined, LOOKER_SECRET_FILE: file },
  });
  await hub.bigquery.putTable("acme-dev.sales_dev.entries", fields("n:INT64"));
  succeeded(await hub.submit({ n: "1" }));
  const statusOf = async (token: string) =>
    (
      await post(
        `${hub.url}/actions/add-entry/execute`,
        { form_params: { n: "2" } },
        { authorization: `Token token="${token}"` },
      )
    ).status;
  writeFileSync(file, "new\n");
  assert.deepEqual([await statusOf("new"), await statusOf("test-token")], [200, 401]);
  writeFileSync(file, "\n");
  hub.clock.advance(300_000);
  assert.equal(await statusOf("new"), 503);
  assert.deepEqual([await hub.rows("acme-dev.sales_dev.entries"), await hub.rows()], [[{ n: 1 }, { n: 2 }], []]);
});

test("check loads checks.cjs, and --strict fails on a warning", async (t) => {
  const cwd = tempFolder(t);
  const action = (name: string, column: string) => ({
    name,
    table: "sales.entries",
    key: "id",
    columns: { id: "form", [column]: "form", at: "now" },
  });
  writeFileSync(
    join(cwd, "hub.yaml"),
    JSON.stringify({ actions: [action("add-entry", "x"), action("add-other", "y")] }),
  );
  const check = async (flags = "") => {
    const { code, stdout, stderr } = await cli(t, `check --offline ${flags}`.trim(), { cwd });
    return `${code} ${stdout}${stderr}`;
  };
  const [lax, strict, misspelt, version] = await Promise.all([
    check(),
    check("--strict"),
    check("--env prod"),
    check("-v"),
  ]);
  assert.match(lax, /^0 .*warning add-entry: .* hides y/s);
  assert.match(strict, /^1 .*2 warnings found/s);
  assert.match(misspelt, /^1 .*no environment "prod"/);
  assert.match(version, /^0 \d+\.\d+\.\d+\n$/);
  writeFileSync(join(cwd, "checks.cjs"), "module.exports = {\n  check: (row) =>,\n};");
  assert.match(await check(), /^1 .*checks\.cjs:2: Unexpected token/s);
  writeFileSync(join(cwd, "checks.cjs"), "module.exports = { bb: () => {} };");
  assert.match(await check(), /^1 .*no action "bb"/s);
});
