import { existsSync } from "node:fs";
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Check } from "./columns/checks";
import { type Clock, systemClock } from "./common/clock";
import { PACKAGE_ROOT } from "./common/package-root";
import { configFromObject, loadConfig, parseConfig } from "./config";
import { ConfigError } from "./config/errors";
import type { HubConfig } from "./config/model";
import { guardFunctionServer, outsideDomain } from "./hub/framework";
import { Hub } from "./hub/hub";
import { type Log, writeToStdout } from "./hub/log";
import { type Environment, readSettings } from "./settings";

export type { Check, CheckContext, CheckedRow, CheckedValue, CheckResult } from "./columns/checks";
export type { Clock } from "./common/clock";
export type { LogEntry } from "./hub/log";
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
  clock?: Clock;
}

export interface HubHandler {
  (request: IncomingMessage, response: ServerResponse): Promise<void>;
  /** Closes the connection to BigQuery. */
  close(): void;
}

function readConfig(config: string | object): HubConfig {
  if (typeof config !== "string") return configFromObject(config);
  return /\n|actions"?: ?\[/.test(config) ? parseConfig(config, "config") : loadConfig(config);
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
  clock = systemClock,
}: HubOptions = {}): HubHandler {
  const settings = readSettings(env);
  const hub = new Hub({ config: readConfig(config ?? settings.configPath), settings, checks, log, clock });
  guardFunctionServer();
  const handler = (request: IncomingMessage, response: ServerResponse): Promise<void> =>
    outsideDomain(() => hub.handle(request, response));
  return Object.assign(handler, { close: () => hub.close() });
}

let defaultHub: HubHandler | undefined;

/** The function's entry point: the hub that `HUB_CONFIG` declares. */
export function httpHandler(request: IncomingMessage, response: ServerResponse): Promise<void> {
  defaultHub ??= createHub();
  return defaultHub(request, response);
}

/** As a function, a mistake in the file must stop the start. As a library, importing must do nothing. */
function startIfFunction(): void {
  const { configPath, functionTarget } = readSettings();
  const isFunction = functionTarget !== undefined || /functions-framework/.test(process.argv[1] ?? "");
  const hasConfig = configPath !== "hub.yaml" || existsSync(configPath) || process.cwd() === PACKAGE_ROOT;
  if (!isFunction || !hasConfig) return;
  try {
    defaultHub = createHub();
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    console.error(error.message);
    process.exit(1);
  }
}

startIfFunction();
