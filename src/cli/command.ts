import { BigQuery } from "../bigquery";
import { systemClock } from "../common/clock";
import { loadConfig } from "../config";
import type { HubConfig } from "../config/model";
import type { Environment, Settings } from "../settings";

/** The command line itself is wrong. */
export class UsageError extends Error {}

export interface Invocation {
  /** The value of a flag that takes one, or else the environment's. */
  text(flag: string): string | undefined;
  has(flag: string): boolean;
  argument: string | undefined;
  /** The settings, with `--config`, `--env` and `--project` applied. */
  settings: Settings;
  env: Environment;
  say(line: string): void;
}

/** Resolves with the exit code. */
export type Run = (invocation: Invocation) => Promise<number>;

export function configOf({ settings }: Invocation): HubConfig {
  return loadConfig(settings.configPath, settings.environment);
}

export async function withBigQuery<T>({ settings }: Invocation, work: (bigquery: BigQuery) => Promise<T>): Promise<T> {
  const bigquery = new BigQuery(settings.bigquery, systemClock);
  return work(bigquery).finally(() => bigquery.close());
}

/** A hub's URL, with no slash at the end. A token is sent there, so it must be https or loopback. */
export function hubUrlOf(written: string): string {
  const url = URL.canParse(written) ? new URL(written) : undefined;
  const loopback = url?.protocol === "http:" && /^(localhost|127\.0\.0\.1|\[::1\])$/.test(url.hostname);
  if (!url || (url.protocol !== "https:" && !loopback)) throw new UsageError("The hub's URL must start with https://.");
  return `${url.origin}${url.pathname}`.replace(/\/+$/, "");
}
