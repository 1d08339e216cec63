import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { TestContext } from "node:test";
import { parse } from "yaml";
import { ROOT } from "./hub";
import { startFixture } from "./version-1";

const FOLDER = join(ROOT, "test/fixtures/version-2");

/** Returns the hub.yaml under which the release 1a4a271 wrote its tables, after `change` to its two actions. */
export function version2Config(change: (budget: any, vote: any) => unknown = () => {}): any {
  const config = parse(readFileSync(join(FOLDER, "hub.yaml"), "utf8"));
  change(config.actions[0], config.actions[1]);
  return config;
}

/** The local database, with the tables, views, labels and rows that the release 1a4a271 wrote. */
export function startVersion2(t: TestContext) {
  return startFixture(t, FOLDER);
}
