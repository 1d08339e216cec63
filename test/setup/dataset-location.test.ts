import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { BigQuery } from "../../src/bigquery";
import { systemClock } from "../../src/common/clock";
import { parseConfig } from "../../src/config";
import { readSettings } from "../../src/settings";
import { applyTables } from "../../src/setup/apply";
import type { LocationChoices } from "../../src/setup/dataset-location";
import { locationOf } from "../support/deployment";
import { emulatorEnv, fields, post, startBigQuery } from "../support/hub";

const CONFIG = `
actions:
  - { name: add-entry, table: fresh.entries, columns: { region: { options: { table: lookup.regions, value: code } } } }
  - { name: add-other, table: one.entries, columns: { n: {} } }
  - { name: add-third, table: two.entries, columns: { n: {} } }
`;

async function withDatasets(t: TestContext, datasets: Record<string, string>) {
  const local = await startBigQuery(t);
  for (const [datasetId, location] of Object.entries(datasets))
    await post(`${local.restUrl}/bigquery/v2/projects/acme/datasets`, { datasetReference: { datasetId }, location });
  const bigquery = new BigQuery({ ...readSettings(emulatorEnv(local)).bigquery, project: "acme" }, systemClock);
  t.after(() => bigquery.close());
  const apply = async (choices: LocationChoices) => {
    await applyTables(parseConfig(CONFIG, "hub.yaml"), bigquery, { ...choices, dryRun: false, say() {} });
    return locationOf(local, "fresh");
  };
  return { local, apply };
}

test("a new dataset follows --location, the written datasets, the lookups, and then the region", async (t) => {
  const region = "europe-west1";
  const cases: [Record<string, string>, LocationChoices, string][] = [
    [{ one: "EU" }, { location: "asia-east1" }, "asia-east1"],
    [{ two: "EU", lookup: "US" }, { region }, "EU"],
    [{ lookup: "EU" }, { region }, "EU"],
    [{ one: "US", two: region }, { region }, region],
    [{}, { region }, region],
    [{}, {}, "US"],
  ];
  for (const [datasets, choices, expected] of cases)
    assert.equal(await (await withDatasets(t, datasets)).apply(choices), expected, JSON.stringify(datasets));
});

test("a lookup table tells its location when its dataset is closed", async (t) => {
  const { local, apply } = await withDatasets(t, { lookup: "EU" });
  await local.putTable("acme.lookup.regions", fields("code:STRING"), { location: "EU" });
  local.faults.addRest({ method: "GET", path: /datasets\/lookup$/, status: 403 });
  assert.equal(await apply({}), "EU");
});

test("datasets in several locations are not guessed between", async (t) => {
  const { local, apply } = await withDatasets(t, { one: "US", two: "EU" });
  await assert.rejects(apply({}), /US \(like acme.one\) or EU \(like acme.two\). Choose with --location/);
  assert.deepEqual([await locationOf(local, "fresh"), local.resource("acme.one.entries")], [undefined, undefined]);
});
