import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { post, startHub, succeeded, TOKEN, tempFolder } from "../support/hub";
import { cli } from "../support/processes";

const ANA = { email: "ana@example.com" };

async function withRecord(t: TestContext, more: object = { allow: { email: "*@example.com" } }, match = {}) {
  const columns = {
    id: "cell",
    note: "form",
    region: { options: { table: "sales.regions", value: "code", match } },
    size: { options: ["S", "L"], required: true },
  };
  const hub = await startHub(t, {
    table: "id:STRING note:STRING region:STRING size:STRING",
    key: ["id"],
    env: { LOOKER_WEBHOOK_TOKEN: "webhook-token" },
    action: {
      triggers: ["cell", "lookml"],
      tags: "id",
      write: "upsert",
      key: "id",
      trust_webhook_token: true,
      columns,
      ...more,
    },
  });
  await hub.bigquery.loadCsv("sales.regions", "code,owner\nnorth,ana@example.com\n");
  succeeded(await hub.submit({ note: "private", region: "north", size: "L" }, { ...ANA, value: "A1" }));
  return { ...hub, queries: () => hub.bigquery.restCalls.filter(({ method }) => method === "POST").length };
}

test("the admin's Test opens a form that depends on the user, with nothing from a table", async (t) => {
  for (const hub of [await withRecord(t), await withRecord(t, {}, { owner: "user.email" })]) {
    hub.clock.advance(60_000);
    const before = hub.queries();
    for (const flag of [true, "true"]) {
      const form = await hub.form({ test: flag, value: "A1" });
      assert.deepEqual(
        form.slice(0, -1).map((field: any) => [field.name, field.default, field.options?.map(({ name }: any) => name)]),
        [
          ["note", undefined, undefined],
          ["region", undefined, [""]],
          ["size", undefined, ["S", "L"]],
        ],
      );
      assert.doesNotMatch(Buffer.from(form.at(-1).default, "base64url").toString(), /private/);
    }
    assert.equal(hub.queries(), before);
    const [note, region] = await hub.form({ ...ANA, test: true, value: "A1" });
    assert.deepEqual([note.default, region.default], ["private", "north"]);
  }
});

test("data.test gains nothing on execute, for a user, or without the token in Authorization", async (t) => {
  const hub = await withRecord(t);
  const stored = await hub.rows();
  const reply = await hub.submit({ note: "changed", size: "S" }, { test: true, value: "A1" });
  assert.deepEqual([reply.success, /user attribute email/.test(reply.message)], [false, true]);
  assert.deepEqual(await hub.rows(), stored);

  assert.match((await hub.form({ test: true, email: "bo@example.org" })).error, /not allowed/);
  assert.match((await hub.form({ test: false })).error, /user attribute email/);
  const form = (data: object, headers: Record<string, string>) =>
    post(`${hub.url}/actions/add-entry/form`, { data: { test: true, ...data } }, headers);
  assert.match((await form({ hub_token: TOKEN }, {})).body.error, /user attribute email/);
  assert.match((await form({}, { "x-looker-webhook-token": "webhook-token" })).body.error, /user attribute email/);
  assert.equal((await form({}, {})).status, 401);
});

test("check --url makes the call of the admin's Test", async (t) => {
  const hub = await startHub(t, { table: "n:INT64", action: { allow: { email: "*" } } });
  const { stdout } = await cli(t, `check --url ${hub.url}`, { cwd: tempFolder(t), env: { LOOKER_SECRET: TOKEN } });
  assert.match(stdout, /^ok +the form of add-entry$/m);
});
