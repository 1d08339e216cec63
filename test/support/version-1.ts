import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { TestContext } from "node:test";
import { gunzipSync } from "node:zlib";
import { ROOT, startBigQuery, tempFolder } from "./hub";

const FOLDER = join(ROOT, "test/fixtures/version-1");

export const VERSION_1_CONFIG = readFileSync(join(FOLDER, "hub.yaml"), "utf8");

/** The local database, with the tables, views and rows that version 1 wrote. */
export function startVersion1(t: TestContext) {
  return startFixture(t, FOLDER);
}

/** Opens a copy of the database in a folder of `test/fixtures`. */
export function startFixture(t: TestContext, folder: string) {
  const path = join(tempFolder(t), "bigquery.duckdb");
  writeFileSync(path, gunzipSync(readFileSync(join(folder, "bigquery.duckdb.gz"))));
  return startBigQuery(t, {}, { path });
}
