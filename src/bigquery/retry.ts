import type { Clock } from "../common/clock";
import { asBigQueryError, type BigQueryError, type FailureKind } from "./errors";

export const ANSWER_MS = 8000;
/** After two silences the service is more likely slow than gone. */
const PATIENT_ANSWER_MS = 32_000;
const FIRST_PAUSE_MS = 50;
const MAX_PAUSE_MS = 2000;

export type RetryCounts = Partial<Record<FailureKind, number>>;

/** How often each kind of failure is tried again. A table that was just made is NOT_FOUND for a minute or so. */
const DEFAULT_RETRIES: RetryCounts = { transient: Infinity, not_found: Infinity, unauthenticated: 2 };

export interface RetryLimits {
  /** No attempt starts after this time. */
  deadline: number;
  retries?: RetryCounts;
}

/** Decides whether and when to try again, for one run of failures. */
export class Retry {
  private failures: RetryCounts = {};
  private pauses = 0;
  private silences = 0;

  constructor(
    private readonly clock: Clock,
    private readonly limits: RetryLimits = { deadline: Infinity },
  ) {}

  /** How long the next attempt may wait for its answer. */
  get timeoutMs(): number {
    const wanted = this.silences < 2 ? ANSWER_MS : PATIENT_ANSWER_MS;
    return Math.max(Math.min(wanted, this.limits.deadline - this.clock.now()), 1);
  }

  /** Counts a failure, and says whether another attempt is worth it. */
  allows({ kind, details }: BigQueryError): boolean {
    if (details.silent) this.silences++;
    const count = (this.failures[kind] ?? 0) + 1;
    this.failures[kind] = count;
    const budget = this.limits.retries?.[kind] ?? DEFAULT_RETRIES[kind] ?? 0;
    return count <= budget && this.clock.now() + this.longestPauseMs < this.limits.deadline;
  }

  /** The first retry is immediate: the usual cause is a call that the service ended for being idle. */
  async pause(): Promise<void> {
    const longest = this.longestPauseMs;
    this.pauses++;
    if (longest > 0) await this.clock.sleep((longest * (1 + this.clock.random())) / 2);
  }

  reset(): void {
    if (this.pauses === 0) return;
    this.failures = {};
    this.pauses = 0;
    this.silences = 0;
  }

  private get longestPauseMs(): number {
    return this.pauses === 0 ? 0 : Math.min(FIRST_PAUSE_MS * 2 ** this.pauses, MAX_PAUSE_MS);
  }
}

/** Runs `attempt` until it succeeds or the limits are reached. The last error is in doubt if any attempt was. */
export async function retrying<T>(
  clock: Clock,
  limits: RetryLimits,
  attempt: (timeoutMs: number) => Promise<T>,
): Promise<T> {
  const retry = new Retry(clock, limits);
  let inDoubt = false;
  for (;;) {
    try {
      return await attempt(retry.timeoutMs);
    } catch (caught) {
      const error = asBigQueryError(caught);
      inDoubt ||= error.inDoubt;
      if (!retry.allows(error)) throw error.with({ inDoubt });
    }
    await retry.pause();
  }
}

/** Retries a call that only reads, and so leaves nothing in doubt. */
export function retryingRead<T>(
  clock: Clock,
  limits: RetryLimits,
  attempt: (timeoutMs: number) => Promise<T>,
): Promise<T> {
  return retrying(clock, limits, attempt).catch((error: unknown) => {
    throw asBigQueryError(error).with({ inDoubt: false });
  });
}
