import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { TestContext } from "node:test";
import { gunzipSync } from "node:zlib";
import { ROOT, startBigQuery, tempFolder } from "./hub";

const FOLDER = join(ROOT, "test/fixtures/version-1");

export const VERSION_1_CONFIG = readFileSync(join(FOLDER, "hub.yaml"), "utf8");

/** The local database, with the tables, views and rows that version 1 wrote. */
export function startVersion1(t: TestContext) {
  const path = join(tempFolder(t), "bigquery.duckdb");
  writeFileSync(path, gunzipSync(readFileSync(join(FOLDER, "bigquery.duckdb.gz"))));
  return startBigQuery(t, {}, { path });
}
