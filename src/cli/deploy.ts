import { existsSync } from "node:fs";
import { dirname, relative } from "node:path";
import { deploy } from "../../deploy/deploy";
import { isInside } from "../../deploy/folder/own-tarball";
import { DEFAULT_SERVICE } from "../../deploy/secret-name";
import { Shell } from "../../deploy/shell";
import { systemClock } from "../common/clock";
import { loadChecks } from "../setup/checks-file";
import { configOf, hubUrlOf, type Run, UsageError } from "./command";

export const run: Run = async (invocation) => {
  const { text, has, settings, env, say } = invocation;
  const matching = (flag: string, value: string | undefined, pattern: RegExp, advice: string): string | undefined => {
    if (value === undefined || pattern.test(value)) return value;
    throw new UsageError(`--${flag} takes ${advice}.`);
  };
  const url = text("url");
  const choices = {
    project: matching(
      "project",
      settings.bigquery.project,
      /^[a-z][a-z0-9.:-]*$/,
      "a project id, such as acme-analytics",
    ),
    region: matching("region", text("region"), /^[a-z]+-[a-z]+\d+$/, "a region, such as europe-west1"),
    name:
      matching(
        "name",
        text("name"),
        /^[a-z]([a-z0-9-]{0,47}[a-z0-9])?$/,
        "up to 49 small letters, digits and hyphens",
      ) ?? DEFAULT_SERVICE,
    maxInstances: matching("max-instances", text("max-instances"), /^[1-9]\d*$/, "a number"),
    location: text("location"),
    url: url && hubUrlOf(url),
    configPath: relative(".", settings.configPath),
    skipsInvokerCheck: has("no-invoker-iam-check"),
    skipsSetup: has("skip-setup"),
  };
  const config = configOf(invocation);
  loadChecks(dirname(settings.configPath), config);
  if (!isInside(".", settings.configPath))
    throw new UsageError("The configuration must lie inside this folder, which is what is uploaded.");
  if (!existsSync("package.json"))
    throw new Error('This folder has no package.json, so it cannot be built. Run "looker-writeback init" first.');
  await deploy(config, choices, settings, new Shell({ dryRun: has("dry-run"), env, clock: systemClock, say }));
  return 0;
};
