// Runs everything that CI runs, and stops at the first failure.
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { ensureInstalled, hasZetaSql, ROOT } from "./checkout.mjs";

/** These tests cover what the deployed function itself runs, so they run on Node 24 too. */
const FUNCTION_TESTS = [
  "test/hub",
  "test/bigquery/write",
  "test/actions/each/reading.test.ts",
  "test/actions/each/writing.test.ts",
  "test/records/save/saves.test.ts",
];

function step(title, command, { cwd = ROOT, env = {} } = {}) {
  console.log(`\n== ${title}`);
  const startedAt = Date.now();
  // With REQUIRE_TEST_TOOLS, a test fails where it would be skipped for want of ZetaSQL or Chromium.
  const options = { cwd, shell: true, stdio: "inherit", env: { ...process.env, REQUIRE_TEST_TOOLS: "1", ...env } };
  if (spawnSync(command, options).status !== 0) {
    console.error(`\n${title} failed. The command was: ${command}`);
    process.exit(1);
  }
  console.log(`== ${title}: ${Math.round((Date.now() - startedAt) / 1000)} s`);
}

function testOnNode24() {
  const folder = mkdtempSync(join(tmpdir(), "writeback-node-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  writeFileSync(join(folder, "package.json"), "{}");
  step("Installing Node 24", "npm install --prefix . --no-audit --no-fund node@24", { cwd: folder });
  const bin = join(folder, "node_modules/node/bin");
  step("The function on Node 24", `"${join(bin, "node")}" scripts/test.mjs ${FUNCTION_TESTS.join(" ")}`, {
    env: { PATH: `${bin}${delimiter}${process.env.PATH}` },
  });
}

ensureInstalled();
if (!hasZetaSql()) step("Installing ZetaSQL", "npm run install:zetasql");
step("The linter", "npm run lint");
step("The type checker", "npm run typecheck");
step(`The tests on Node ${process.versions.node}`, "npm test");
testOnNode24();
step("The slow tests", "npm run test:slow", { env: { CHECK_GCLOUD: "1" } });
step("The playground and the grid", "npm run test:browser");
step("The package", "npm run test:package");
console.log("\nEvery check passed.");
