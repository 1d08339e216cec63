import { existsSync } from "node:fs";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Check } from "./columns/check-types";
import { type Clock, systemClock } from "./common/clock";
import { PACKAGE_ROOT } from "./common/package-root";
import { configFromObject, loadConfig, parseConfig } from "./config";
import { ConfigError } from "./config/errors";
import type { HubConfig } from "./config/model";
import { guardFunctionServer, outsideDomain } from "./hub/framework";
import { Hub } from "./hub/hub";
import { type Log, writeToStdout } from "./hub/log";
import type { ChatMessage } from "./hub/notify/message";
import type { Settings } from "./settings";
import { type Environment, readSettings } from "./settings";

export type { Check, CheckContext, CheckedRow, CheckedValue, CheckResult } from "./columns/check-types";
export type { Clock } from "./common/clock";
export type { LogEntry } from "./hub/log";
export type { ChatMessage };
export { ConfigError };

export interface HubOptions {
  /** The path of a hub.yaml, its text, or the same keys as an object. Default: `HUB_CONFIG`, else `hub.yaml`. */
  config?: string | object;
  /** By action name. */
  checks?: Record<string, Check>;
  /** Where settings are read. Default: `process.env`. */
  env?: Environment;
  /** Takes each log entry. Default: one JSON line on standard output. */
  log?: Log;
  /** Takes each message of `notify`, and then no webhook is called. */
  onMessage?: (message: ChatMessage) => void;
  clock?: Clock;
}

export interface HubHandler {
  (request: IncomingMessage, response: ServerResponse): Promise<void>;
  /** Closes the connection to BigQuery. */
  close(): void;
}

/** What a function's start has read, for the hub that is made next. */
let readAtStart: { path: string; environment: string | undefined; config: HubConfig } | undefined;

function readConfig(config: string | object, environment: string | undefined): HubConfig {
  const early = readAtStart;
  readAtStart = undefined;
  if (early?.path === config && early.environment === environment) return early.config;
  if (typeof config !== "string") return configFromObject(config, environment);
  return /\n|actions"?: ?\[/.test(config)
    ? parseConfig(config, "config", environment)
    : loadConfig(config, environment);
}

/**
 * Makes an HTTP handler for functions-framework, Express or node:http. Throws a ConfigError for a mistake.
 *
 * @example
 * exports.httpHandler = createHub({
 *   checks: { "set-target": (row) => (row.month < "2030" ? { month: "That year is closed." } : undefined) },
 * });
 */
export function createHub({
  config,
  checks = {},
  env,
  log = writeToStdout,
  onMessage,
  clock = systemClock,
}: HubOptions = {}): HubHandler {
  const given = readSettings(env);
  const read = readConfig(config ?? given.configPath, given.environment);
  const hub = new Hub({ config: read, settings: withProjectOf(read, given), checks, log, onMessage, clock });
  guardFunctionServer();
  const handler = (request: IncomingMessage, response: ServerResponse): Promise<void> =>
    outsideDomain(() => hub.handle(request, response));
  return Object.assign(handler, { close: () => hub.close() });
}

/** The environment's project serves where no variable names one. */
function withProjectOf({ environment }: HubConfig, settings: Settings): Settings {
  const project = settings.bigquery.project ?? (environment?.flags.get("project") as string | undefined);
  return { ...settings, bigquery: { ...settings.bigquery, project }, secret: { ...settings.secret, project } };
}

let defaultHub: HubHandler | undefined;

/** The function's entry point: the hub that `HUB_CONFIG` declares. */
export function httpHandler(request: IncomingMessage, response: ServerResponse): Promise<void> {
  defaultHub ??= createHub();
  return defaultHub(request, response);
}

/** As a function, a mistake in the file must stop the start. As a library, importing must do nothing. */
function startIfFunction(): void {
  const { configPath, environment, functionTarget } = readSettings();
  const isFunction = functionTarget !== undefined || /functions-framework/.test(process.argv[1] ?? "");
  const hasConfig = configPath !== "hub.yaml" || existsSync(configPath) || process.cwd() === PACKAGE_ROOT;
  if (!isFunction || !hasConfig) return;
  try {
    // No hub is made yet, since the function's own code may make one with its checks.
    readAtStart = { path: configPath, environment, config: loadConfig(configPath, environment) };
    guardFunctionServer();
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    console.error(error.message);
    process.exit(1);
  }
}

startIfFunction();
