// Runs the files named, or one of the suites below. Node 20 expands no pattern.
import { spawnSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join, resolve } from "node:path";

/** These start a process for each command, or have ZetaSQL judge long random histories and LookML. */
const SLOW = /^(cli|deploy)[/\\]|random-|hub-tests|lookml/;
const SUITES = {
  "": (name) => name.endsWith(".test.ts") && !SLOW.test(name),
  "--slow": (name) => name.endsWith(".test.ts") && SLOW.test(name),
  "--browser": (name) => name.endsWith(".browser.ts"),
};

const suite = process.argv.find((word) => word && Object.hasOwn(SUITES, word)) ?? "";
const named = process.argv.slice(2).filter((name) => name !== suite);
const browser = suite === "--browser";
const all = readdirSync("test", { recursive: true })
  .filter(SUITES[suite])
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

const files = named.length > 0 ? named : suite ? all : groups;
const flags = ["--import", "tsx", "--test", `--test-concurrency=${browser ? 2 : processes}`, "--test-reporter=spec"];
const { status } = spawnSync(process.execPath, [...flags, ...files], {
  stdio: "inherit",
  // Google's libraries would otherwise look for a metadata server.
  env: { ...process.env, METADATA_SERVER_DETECTION: "none" },
});
rmSync(folder, { recursive: true });
process.exit(status ?? 1);
