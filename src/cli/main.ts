#!/usr/bin/env node
import { parseArgs } from "node:util";
import { ownManifest } from "../common/package-root";
import { quoted, suggestion } from "../common/wording";
import type { Settings } from "../settings";
import { readSettings } from "../settings";
import { type Invocation, UsageError } from "./command";
import { COMMANDS, type Command, helpFor, overview } from "./commands";
import { explained } from "./failures";

async function invocationOf({ flags, argument }: Command, args: string[]): Promise<Invocation> {
  const options = Object.fromEntries(
    Object.entries(flags).map(([flag, { value }]) => [flag, { type: value ? "string" : "boolean" } as const]),
  );
  const { values, positionals, tokens } = parseArgs({ args, options, strict: false, tokens: true });
  for (const token of tokens) {
    if (token.kind !== "option") continue;
    const flag = Object.hasOwn(flags, token.name) ? flags[token.name] : undefined;
    if (!flag)
      throw new UsageError(
        `There is no flag ${token.rawName}. ${suggestion(
          token.rawName,
          Object.keys(flags).map((name) => `--${name}`),
        )}`,
      );
    if (flag.value && (!token.value || token.value.startsWith("--")))
      throw new UsageError(`${token.rawName} needs a value.`);
    if (!flag.value && token.value !== undefined) throw new UsageError(`${token.rawName} takes no value.`);
  }
  const surplus = positionals[argument ? 1 : 0];
  if (surplus !== undefined) throw new UsageError(`${quoted(surplus)} is not expected here.`);
  const given = (flag: string): string | undefined => values[flag] as string | undefined;
  const variables = {
    ...process.env,
    ...(values.config && { HUB_CONFIG: given("config") }),
    ...(values.env && { HUB_ENV: given("env") }),
  };
  const defaults =
    "config" in flags ? await environmentFlags(readSettings(variables)) : new Map<string, string | true>();
  // For `check`, a URL means another kind of check, so only the command line may give one.
  const chosen = (flag: string): unknown =>
    values[flag] ?? (flag === "url" && "offline" in flags ? undefined : defaults.get(flag));
  const text = (flag: string): string | undefined => chosen(flag) as string | undefined;
  const env = { ...variables, ...(text("project") && { GOOGLE_CLOUD_PROJECT: text("project") }) };
  return {
    text,
    has: (flag) => chosen(flag) === true,
    argument: positionals[0],
    env,
    settings: readSettings(env),
    say: console.log,
  };
}

/** What the chosen environment gives in place of flags. */
async function environmentFlags({ configPath, environment }: Settings): Promise<ReadonlyMap<string, string | true>> {
  if (environment === undefined) return new Map();
  const { loadConfig } = await import("../config");
  return loadConfig(configPath, environment).environment?.flags ?? new Map();
}

async function main([name, ...args]: string[]): Promise<number> {
  if ([name, ...args].some((word) => word === "-v" || word === "--version")) {
    console.log(ownManifest().version);
    return 0;
  }
  if (name === undefined || ["help", "--help", "-h"].includes(name)) {
    console.log(overview());
    return name === undefined ? 2 : 0;
  }
  const command = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
  try {
    if (!command)
      throw new UsageError(`There is no command ${quoted(name)}. ${suggestion(name, Object.keys(COMMANDS))}`);
    if (!args.includes("--help") && !args.includes("-h"))
      return await (await command.load()).run(await invocationOf(command, args));
    console.log(helpFor(name, command));
    return 0;
  } catch (error) {
    console.error(explained(error));
    if (!(error instanceof UsageError)) return 1;
    console.error(`See: looker-writeback ${command ? `${name} ` : ""}--help`);
    return 2;
  }
}

// A reader such as `head` may close the pipe early.
process.stdout.on("error", () => {});
// Neither a gRPC connection that is being made nor the hub's timeouts keep a process alive.
const working = setInterval(() => {}, 60_000);
void main(process.argv.slice(2)).then((code) => {
  clearInterval(working);
  process.exitCode = code;
});
