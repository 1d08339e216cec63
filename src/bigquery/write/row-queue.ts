import type { Clock } from "../../common/clock";
import type { MemoryBudget } from "../../common/memory-budget";
import { asBigQueryError, BigQueryError, noAnswer, type RowError, type Settlement } from "../errors";
import { ANSWER_MS, Retry } from "../retry";
import { MAX_ROW_BYTES, tooLarge } from "../rows/row-layout";
import { COPIES_IN_FLIGHT } from "./appender";
import { IDLE_MS } from "./grpc/channel";
import type { Sender } from "./senders";

const MAX_UNITS = 2000;
const MAX_BYTES = 32 * 1024 * 1024;
const REQUEST_BYTES = 1024 * 1024;

/** One caller's rows, which always travel in one request. */
interface Entry {
  rows: Uint8Array[];
  bytes: number;
  settled: boolean;
  /** An earlier attempt went unanswered. */
  inDoubt: boolean;
  /** For the request that these rows last travelled in. */
  settlement?: Settlement;
  /** BigQuery refused a request with these rows in it, and did not say which row was the cause. */
  alone: boolean;
  settle(error?: BigQueryError): void;
}

/**
 * Writes small units of rows for many callers. One request is under way at a time, and the units that arrive meanwhile
 * share the next. A unit lands whole or not at all, and its caller gets its outcome by its own deadline.
 */
export class RowQueue {
  private waiting: Entry[] = [];
  /** The rows of the request that is under way, or that must be repeated. */
  private batch: Entry[] = [];
  private sending = false;
  private draining = false;
  private units = 0;
  private bytes = 0;
  private lastError: BigQueryError | undefined;
  private cancelIdleClose: (() => void) | undefined;

  constructor(
    private readonly sender: Sender,
    private readonly clock: Clock,
    private readonly budget: MemoryBudget,
    /** A repeat adds no row, so an answer to it also settles the attempts before. */
    private readonly exactlyOnce: boolean,
  ) {}

  get idle(): boolean {
    return !this.draining;
  }

  write(rows: Uint8Array[], deadline: number): Promise<void> {
    if (rows.length === 0) return Promise.resolve();
    const bytes = rows.reduce((sum, row) => sum + row.length, 0);
    if (bytes > MAX_ROW_BYTES) return Promise.reject(tooLarge(bytes, rows.length));
    if (this.units >= MAX_UNITS || this.bytes + bytes > MAX_BYTES || !this.budget.tryTake(bytes * COPIES_IN_FLIGHT)) {
      return Promise.reject(new BigQueryError("busy", "too many rows are waiting"));
    }
    return new Promise((resolve, reject) => {
      const entry: Entry = {
        rows,
        bytes,
        settled: false,
        inDoubt: false,
        alone: false,
        settle: (error) => {
          if (entry.settled) return;
          entry.settled = true;
          cancelExpiry();
          this.units--;
          this.bytes -= bytes;
          this.budget.give(bytes * COPIES_IN_FLIGHT);
          if (error) reject(error.with({ inDoubt: entry.inDoubt, settle: entry.settlement }));
          else resolve();
        },
      };
      const cancelExpiry = this.clock.after(Math.max(deadline - this.clock.now(), 0), () => this.expire(entry));
      this.units++;
      this.bytes += bytes;
      this.waiting.push(entry);
      if (this.draining) return;
      this.draining = true;
      // Not a timer: this only lets in the requests that have already arrived.
      setImmediate(() => void this.drain());
    });
  }

  close(): void {
    this.cancelIdleClose?.();
    this.sender.close();
  }

  private expire(entry: Entry): void {
    entry.inDoubt ||= this.sending && this.batch.includes(entry);
    entry.settle(this.lastError ?? noAnswer());
  }

  private async drain(): Promise<void> {
    this.cancelIdleClose?.();
    const retry = new Retry(this.clock);
    while (this.hasWork()) {
      try {
        // A longer wait would outlast these callers, and hold up the next.
        await this.attempt(ANSWER_MS);
        this.lastError = undefined;
        retry.reset();
      } catch (caught) {
        const error = asBigQueryError(caught);
        if (this.recover(error, retry.allows(error))) await retry.pause();
      }
    }
    this.draining = false;
    this.lastError = undefined;
    this.cancelIdleClose = this.clock.after(IDLE_MS, () => this.sender.close());
  }

  private hasWork(): boolean {
    if (this.batch.some(({ settled }) => !settled)) return true;
    // Everyone in a batch that was to be repeated has been told that their row is in doubt.
    if (this.batch.length > 0) this.sender.close();
    this.batch = [];
    this.waiting = this.waiting.filter(({ settled }) => !settled);
    return this.waiting.length > 0;
  }

  private async attempt(timeoutMs: number): Promise<void> {
    if (!this.sender.isOpen) await this.sender.open(timeoutMs);
    // Only now are rows chosen: one whose caller has just been told "nothing was saved" must never be sent.
    if (this.batch.length === 0) this.batch = this.nextBatch();
    if (this.batch.length === 0) return;
    this.sending = true;
    try {
      const answer = this.sender.append(
        this.batch.flatMap(({ rows }) => rows),
        timeoutMs,
      );
      for (const entry of this.batch) entry.settlement = this.sender.settlement;
      await answer;
    } catch (caught) {
      const { inDoubt } = asBigQueryError(caught);
      const open = inDoubt || this.sender.mustRepeat;
      for (const entry of this.batch) entry.inDoubt = open || (entry.inDoubt && !this.exactlyOnce);
      throw caught;
    } finally {
      this.sending = false;
    }
    for (const entry of this.batch.splice(0)) entry.settle();
  }

  private nextBatch(): Entry[] {
    const live = this.waiting.filter(({ settled }) => !settled);
    let bytes = 0;
    const end = live.findIndex((entry, index) => {
      bytes += entry.bytes;
      return index > 0 && (bytes > REQUEST_BYTES || entry.alone || live[0]?.alone);
    });
    this.waiting = end < 0 ? [] : live.splice(end);
    return live;
  }

  /** Fails the rows that `error` dooms and queues the others again. Returns whether to pause first. */
  private recover(error: BigQueryError, worthRetrying: boolean): boolean {
    if (worthRetrying) this.lastError = error.discreet();
    if (worthRetrying && this.sender.mustRepeat) return true;
    const sent = this.batch.splice(0);
    const named = refusalsByEntry(sent, error.details.rowErrors ?? []);
    const oneRowsFault = (error.kind === "rows" || error.kind === "refused") && !error.inDoubt;
    if (named.size > 0) {
      for (const [entry, rowErrors] of named)
        entry.settle(new BigQueryError("rows", rowErrors[0]?.message ?? "", { rowErrors, mayQuote: true }));
    } else if (oneRowsFault && sent.length > 1) {
      for (const entry of sent) entry.alone = true;
    } else if (!worthRetrying) {
      const told = sent.length === 1 ? error : error.discreet();
      for (const entry of sent.length > 0 ? sent : this.waiting) entry.settle(told);
      if (!oneRowsFault || this.sender.mustRepeat) this.sender.close();
    }
    this.waiting = [...sent, ...this.waiting];
    return worthRetrying;
  }
}

/** Hands each of a request's row errors to its own entry, counted from that entry's first row. */
function refusalsByEntry(sent: Entry[], rowErrors: RowError[]): Map<Entry, RowError[]> {
  const messages = new Map(rowErrors.map(({ index, message }) => [index, message]));
  const named = new Map<Entry, RowError[]>();
  let first = 0;
  for (const entry of sent) {
    const own = entry.rows.flatMap((_, index) => {
      const message = messages.get(first + index);
      return message === undefined ? [] : [{ index, message }];
    });
    if (own.length > 0) named.set(entry, own);
    first += entry.rows.length;
  }
  return named;
}
