import { dirname } from "node:path";
import { applyTables } from "../setup/apply";
import { configOf, type Run, withBigQuery } from "./command";

export const run: Run = async (invocation) => {
  const config = configOf(invocation);
  const { text, has, say, settings } = invocation;
  const seedFolder = has("seed") ? dirname(settings.configPath) : undefined;
  const options = { seedFolder, location: text("location"), region: text("region"), dryRun: has("dry-run"), say };
  return (await withBigQuery(invocation, (bigquery) => applyTables(config, bigquery, options))) ? 0 : 1;
};
