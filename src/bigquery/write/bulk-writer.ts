import type { Clock } from "../../common/clock";
import type { Share } from "../../common/memory-budget";
import { type BigQueryError, isFailure } from "../errors";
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
  /** Pays for the batches that the writer holds. */
  share: Share;
  /** Failures to wait out, because the table was just made or changed. */
  lagging?: RetryCounts;
  /** Hears of rows that BigQuery refused. The rest are sent again, unless this throws. */
  onRefused(rows: RefusedRow[], batch: RowBatch): Promise<void>;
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
  /** Readers may see more than `landed`. */
  readonly inDoubt: boolean;
  close(): void;
}

export function stepLimits(clock: Clock, { deadline, lagging }: BulkOptions): RetryLimits {
  return {
    deadline: Math.min(deadline, clock.now() + (lagging ? LAGGING_STEP_MS : STEP_MS)),
    retries: { schema: 3, ...lagging },
  };
}

/**
 * Follows BigQuery's refusal of some rows of `batch`: reports them, and has `send` store the others, in order. The
 * batch is left with those that were stored. Throws `refusal` if it names no row.
 */
export async function sift(
  batch: RowBatch,
  refusal: BigQueryError,
  options: BulkOptions,
  send: (rows: Uint8Array[]) => Promise<void>,
): Promise<void> {
  const refused = new Set<number>();
  /** The indexes that are yet to be stored, the first at the end. */
  const unsent = Array.from({ length: batch.count }, (_, index) => batch.count - 1 - index);
  const take = (count: number): number[] => unsent.splice(-count).reverse();
  const setAside = async (sent: number[], error: BigQueryError): Promise<void> => {
    const rows: RefusedRow[] = [];
    for (const { index, message } of error.details.rowErrors ?? []) {
      const at = sent[index];
      if (at === undefined || refused.has(at)) continue;
      refused.add(at);
      rows.push({ origin: batch.origins.at(at) as number, message });
    }
    if (rows.length === 0) throw error;
    for (const at of sent.toReversed()) if (!refused.has(at)) unsent.push(at);
    await options.onRefused(rows, batch);
  };

  await setAside(take(batch.count), refusal);
  // BigQuery may name only some bad rows at a time. Requests then shrink, or each would carry the whole batch again.
  for (let size = batch.count; unsent.length > 0; ) {
    const sent = take(size);
    try {
      await send(sent.map((at) => batch.row(at)));
      size *= 2;
    } catch (error) {
      if (!isFailure(error, "rows")) throw error;
      await setAside(sent, error);
      size = Math.ceil(sent.length / 2);
    }
  }
  batch.remove(refused);
}
