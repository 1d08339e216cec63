// Runs `npm test` with the same arguments, and again whenever a source or a test changes.
// Node's own --watch would not rebuild dist/, which the tests of the commands and the browser run.
import { spawnSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { changedAt, ROOT, SOURCES } from "./checkout.mjs";

const POLL_MS = 300;
// Every build writes a file into protos/, which would start the next run.
const WATCHED = [...SOURCES.filter((path) => path !== "protos"), "test"];

const lastChange = () => Math.max(...WATCHED.map(changedAt));
const passes = (...args) => spawnSync(process.execPath, args, { cwd: ROOT, stdio: "inherit" }).status === 0;

for (;;) {
  const testedAt = lastChange();
  if (passes("scripts/ensure-built.mjs")) passes("scripts/test.mjs", ...process.argv.slice(2));
  console.log("\nWaiting for a change. Ctrl-C stops.");
  while (lastChange() === testedAt) await sleep(POLL_MS);
}
