import assert from "node:assert/strict";
import { test } from "node:test";
import { succeeded } from "../../support/hub";
import { pushed } from "../../support/looker";
import { startRecords } from "../../support/records";

const STAGING = "finance.snapshots_staging";

test("a replace whose staging table shows too few rows replaces nothing", async (t) => {
  const columns = { region: { type: "STRING", from: "field.region" }, n: { type: "STRING", from: "field.n" } };
  const action = { name: "snapshot", table: "finance.snapshots", rows: "each", write: "replace", key: "region" };
  const hub = await startRecords(t, { ...action, columns });
  const send = (...values: string[]) => hub.execute(pushed(values.map((n) => ({ region: "East", n }))));
  succeeded(await send("1", "2"));

  const loseRow = async () => {
    const { fields, rows } = await hub.bigquery.read(STAGING);
    await hub.bigquery.dropTable(STAGING);
    await hub.bigquery.putTable(STAGING, fields);
    await hub.bigquery.insert(
      STAGING,
      rows.filter(({ n }) => n !== "4").map((row) => new Map(Object.entries(row)) as any),
    );
  };
  hub.faults.addRest({ path: /queries/, sql: /COUNT\(\*\)/, before: loseRow });
  await hub.refuses(() => send("3", "4", "5"), /it shows 2 of the 3 rows that were sent/);
  assert.deepEqual((await hub.rows()).map(({ n }) => n).sort(), ["1", "2"]);
});
