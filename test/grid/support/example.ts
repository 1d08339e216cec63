import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { TestContext } from "node:test";
import { parse } from "yaml";
import { startApplied, startBigQuery } from "../../support/hub";

/** The hub of a folder that `init` made, or of one in examples/, with the tables of its CSV files. */
export async function startExample(t: TestContext, folder: string, top: object = {}) {
  const read = (name: string) => readFileSync(join(folder, name), "utf8");
  const bigquery = await startBigQuery(t);
  for (const name of readdirSync(folder).filter((one) => /(?<!\.sample)\.csv$/.test(one)))
    await bigquery.loadCsv(name.slice(0, -".csv".length), read(name));
  return startApplied(t, { ...parse(read("hub.yaml")), ...top }, { bigquery });
}

/** The link that the `-grid` action gives this user. */
export async function pageLink(
  hub: { actionName: string; form: any },
  user: object,
  action = hub.actionName,
): Promise<string> {
  const form = await hub.form(user, {}, `${action}-grid`);
  assert.ok(Array.isArray(form), JSON.stringify(form));
  return form[0].oauth_url;
}
