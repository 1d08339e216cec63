import type { Clock } from "../../common/clock";
import type { BigQueryError } from "../errors";
import type { RetryCounts, RetryLimits } from "../retry";
import type { RowBatch } from "../rows/row-batch";

/** How long one step of a long send is retried. */
const STEP_MS = 120_000;
/** A change to a table can take minutes to reach the Write API. */
const LAGGING_STEP_MS = 600_000;

export interface RefusedRow {
  origin: number;
  message: string;
}

export interface BulkOptions {
  deadline: number;
  /** Failures to wait out, because the table was just made or changed. */
  lagging?: RetryCounts;
  /** Hears of rows that BigQuery refused. The rest are sent again, unless this throws. */
  onRefused(rows: RefusedRow[]): Promise<void>;
  /** Hands back a batch that the writer no longer needs. */
  onDone?(batch: RowBatch): void;
}

/** Writes many rows. Call `close` in every case. */
export interface BulkWriter {
  /** Resolves when there is room for the next batch. */
  add(batch: RowBatch): Promise<void>;
  /** Resolves with the number of rows once BigQuery has accepted them all, or they are ready to go. */
  prepare(): Promise<number>;
  /** Makes the rows visible. */
  commit(): Promise<void>;
  /** How many rows readers can see. */
  readonly landed: number;
  close(): void;
}

export function stepLimits(clock: Clock, { deadline, lagging }: BulkOptions): RetryLimits {
  return {
    deadline: Math.min(deadline, clock.now() + (lagging ? LAGGING_STEP_MS : STEP_MS)),
    retries: { schema: 3, ...lagging },
  };
}

/** Takes the rows that `error` names out of `batch`, and reports them. Throws the error if it names none. */
export async function setAside(batch: RowBatch, error: BigQueryError, options: BulkOptions): Promise<void> {
  const named = (error.details.rowErrors ?? []).filter(({ index }) => index >= 0 && index < batch.count);
  const messages = new Map(named.map(({ index, message }) => [index, message]));
  if (messages.size === 0) throw error;
  const refused = [...messages].map(([index, message]) => ({ origin: batch.origins[index] as number, message }));
  batch.remove(new Set(messages.keys()));
  await options.onRefused(refused);
}
