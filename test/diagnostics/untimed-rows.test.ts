import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { emulatorEnv, succeeded, tempFolder } from "../support/hub";
import { cli } from "../support/processes";
import { BEN, BUDGET, configOf, startRecords } from "../support/records";
import { judgeQueries } from "../support/zetasql";

test("a row with no _edited_at counts as the oldest, and check counts those that edits may hide", async (t) => {
  const actions = [BUDGET, { ...BUDGET, name: "forecast" }];
  const hub = await startRecords(t, actions);
  const month = "2031-03-01";
  for (const cost_center of ["CC10", "CC20"]) succeeded(await hub.send(BEN, { cost_center, month, amount: "1" }));
  const inserted = [
    { cost_center: "CC10", amount: "2" },
    { cost_center: "CC10", amount: "3" },
    { cost_center: "CC20", amount: "4", _edited_at: "2040-01-01 00:00:00" },
    { cost_center: "CC30", amount: "5" },
  ];
  await hub.bigquery.insert(
    hub.tableId,
    inserted.map((row) => new Map(Object.entries({ ...row, month }) as [string, string][])),
  );
  assert.deepEqual(await hub.view("current", "cost_center amount"), [
    ["CC10", "1"],
    ["CC20", "4"],
    ["CC30", "5"],
  ]);

  const cwd = tempFolder(t);
  writeFileSync(join(cwd, "hub.yaml"), JSON.stringify(configOf(actions)));
  const { code, output } = await cli(t, "check", { cwd, env: emulatorEnv(hub.bigquery) });
  assert.deepEqual(
    [code, output.match(/^warning.* no _edited_at/gm)],
    [0, ["warning budget: finance.budget has 2 rows with no _edited_at"]],
  );
  await judgeQueries(t, hub.bigquery);
});
