import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { BigQuery } from "../bigquery";
import { type TableRef, tableName } from "../bigquery/table-ref";
import { systemClock } from "../common/clock";
import { messageOf } from "../common/refusal";
import { decodeTextFile } from "../common/text-file";
import type { HubConfig } from "../config/model";
import { lookupTablesOf } from "../config/table-uses";
import { liveFindings } from "../setup/findings";
import { CALL_MS, TablePlan } from "../setup/table-plan";
import type { LocalBigQuery } from "./bigquery";

export function readTextFile(file: string): string {
  const text = decodeTextFile(readFileSync(file));
  if (text === undefined) throw new Error("This is neither UTF-8 nor UTF-16. Save it as CSV UTF-8.");
  return text;
}

async function loadCsv(local: LocalBigQuery, folder: string, ref: TableRef, { environment }: HubConfig): Promise<void> {
  const written = environment?.writtenAs.get(tableName(ref)) ?? ref;
  const names = [...[ref, written].flatMap((one) => [tableName(one), `${one.dataset}.${one.table}`]), ref.table];
  const file = names.map((name) => join(folder, `${name}.csv`)).find(existsSync);
  if (!file) return;
  try {
    await local.loadCsv(tableName(ref), readTextFile(file));
  } catch (error) {
    throw new Error(`${file}: ${messageOf(error)}`);
  }
}

/** Loads the CSV files in `folder` and does what `apply` would. Resolves with what is still amiss. */
export async function prepareTables(local: LocalBigQuery, config: HubConfig, folder: string): Promise<string[]> {
  const written = new Map(config.actions.map(({ table }) => [tableName(table), table]));
  const lookups = config.actions.flatMap(lookupTablesOf);
  // A lookup table follows its file. One that is written to only starts from it.
  for (const ref of lookups) if (!written.has(tableName(ref))) await loadCsv(local, folder, ref, config);
  for (const [name, ref] of written) if (!local.resource(name)) await loadCsv(local, folder, ref, config);

  const bigquery = new BigQuery({ storageEmulatorHost: local.grpcHost, restEmulatorUrl: local.restUrl }, systemClock);
  const { steps, blockers } = await TablePlan.of(config, bigquery);
  for (const step of steps) await step.run();
  const inspections = config.actions.map((action) => liveFindings(action, config, bigquery, Date.now() + CALL_MS));
  const findings = blockers.length > 0 ? blockers : (await Promise.all(inspections)).flat();
  return [...new Set(findings.map(({ problem, fix }) => `${problem} ${fix}`))];
}
