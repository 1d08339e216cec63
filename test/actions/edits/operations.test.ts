import assert from "node:assert/strict";
import { test } from "node:test";
import { post } from "../../support/hub";
import { ANA, BUDGET, startRecords } from "../../support/records";

test("each way in is listed with the attributes that it needs, and opens for an admin's test", async (t) => {
  const hub = await startRecords(t, { ...BUDGET, triggers: ["cell", "lookml"], approval: { allow: { board: "yes" } } });
  const { integrations } = (await post(hub.url, {})).body;
  assert.deepEqual(
    integrations.map(({ name, params, supported_action_types }: any) => [
      name,
      supported_action_types.join(),
      params.map(({ name }: any) => name).join(),
    ]),
    [
      ["budget", "cell", "finance_role,cost_centers,email"],
      ["budget-remove", "cell", "finance_role,cost_centers,email"],
      ["budget-undo", "cell,query", "finance_role,cost_centers,email"],
      ["budget-review", "cell,query", "board,cost_centers,email"],
    ],
  );
  for (const { name } of integrations) assert.ok(Array.isArray(await hub.form({ test: true }, {}, name)), name);
  assert.equal(hub.queries(), 0);
  const byLookml = (name: string) =>
    post(`${hub.url}/actions/${name}/form`, { data: { ...ANA, hub_token: "test-token" } }, {});
  assert.deepEqual([(await byLookml("budget-remove")).status, (await byLookml("budget-undo")).status], [200, 401]);
});
