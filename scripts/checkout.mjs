// What the scripts know of this checkout: where it is, and whether it is installed and built.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("..", import.meta.url));
export const SOURCES = ["src", "deploy", "protos", "tsconfig.json"];
export const ZETASQL_FOLDER = join(ROOT, "node_modules/.cache/zetasql");

export const hasZetaSql = () => existsSync(join(ZETASQL_FOLDER, "node_modules/@fivetrandevelopers/zetasql"));

/** Returns when a file, or anything in a folder, last changed. It is 0 if there is none. */
export function changedAt(path) {
  const stats = statSync(join(ROOT, path), { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0;
  return Math.max(stats.mtimeMs, ...readdirSync(join(ROOT, path)).map((name) => changedAt(join(path, name))));
}

/** The output goes to standard error, since scripts read the tarball's name from what `npm pack` prints. */
function run(what, command) {
  console.error(`${what}...`);
  const { status } = spawnSync(command, { cwd: ROOT, shell: true, stdio: ["ignore", process.stderr, "inherit"] });
  if (status === 0) return;
  console.error(`\`${command}\` failed; its output is above.`);
  process.exit(1);
}

export function ensureInstalled() {
  if (Number.parseInt(process.versions.node, 10) < 20) {
    console.error(`This is Node ${process.versions.node}. Install Node 20 or later.`);
    process.exit(1);
  }
  const isInstalled = changedAt("node_modules/typescript/package.json") > 0;
  if (isInstalled && changedAt("package-lock.json") <= changedAt("node_modules/.package-lock.json")) return;
  // npm ci empties node_modules, and the tests would lose ZetaSQL without failing.
  const command = hasZetaSql() ? "install --no-save" : "ci";
  // npm hands its own flags down to scripts, and `npm pack --dry-run` still builds.
  run("Installing dependencies", `npm ${command} --include=dev --ignore-scripts --no-audit --no-fund --no-dry-run`);
}

export function ensureBuilt() {
  if (Math.max(...SOURCES.map(changedAt)) > changedAt("dist/.built")) run("Building", "npm run --silent build");
}
