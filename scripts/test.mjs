// Runs every test/**/*.test.ts, or *.browser.ts with --browser, or the files named. Node 20 expands no pattern.
import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join, resolve } from "node:path";

const named = process.argv.slice(2).filter((name) => name !== "--browser");
const browser = process.argv.includes("--browser");
const all = readdirSync("test", { recursive: true })
  .filter((name) => name.endsWith(browser ? ".browser.ts" : ".test.ts"))
  .map((name) => join("test", name))
  .sort();

// Loading the hub, DuckDB and ZetaSQL takes longer than most files' tests, so a process runs several files.
const folder = mkdtempSync(join(tmpdir(), "writeback-tests-"));
const processes = Math.min(availableParallelism() + 1, 8);
const groups = Array.from({ length: 2 * processes }, (_, group) => join(folder, `group-${group}.cjs`));
groups.forEach((path, group) => {
  const files = all.filter((_, at) => at % groups.length === group);
  writeFileSync(path, files.map((file) => `require(${JSON.stringify(resolve(file))});\n`).join(""));
});

const files = named.length > 0 ? named : browser ? all : groups;
const flags = ["--import", "tsx", "--test", `--test-concurrency=${browser ? 2 : processes}`, "--test-reporter=spec"];
const { status } = spawnSync(process.execPath, [...flags, ...files], {
  stdio: "inherit",
  // Google's libraries would otherwise look for a metadata server.
  env: { ...process.env, METADATA_SERVER_DETECTION: "none" },
});
rmSync(folder, { recursive: true });
process.exit(status ?? 1);
