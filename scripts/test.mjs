// Runs every test/**/*.test.ts, or *.browser.ts with --browser, or the files named. Node 20 expands no pattern.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";

const named = process.argv.slice(2).filter((name) => name !== "--browser");
const ending = process.argv.includes("--browser") ? ".browser.ts" : ".test.ts";
const all = readdirSync("test", { recursive: true })
  .filter((name) => name.endsWith(ending))
  .map((name) => join("test", name));

const flags = ["--import", "tsx", "--test", "--test-concurrency=2", "--test-reporter=spec"];
const { status } = spawnSync(process.execPath, [...flags, ...(named.length > 0 ? named : all)], {
  stdio: "inherit",
  // Google's libraries would otherwise look for a metadata server.
  env: { ...process.env, METADATA_SERVER_DETECTION: "none" },
});
process.exit(status ?? 1);
