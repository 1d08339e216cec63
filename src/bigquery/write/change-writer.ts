import { waitFor } from "../../common/time-split";
import { asBigQueryError, type BigQueryError } from "../errors";
import { Retry, type RetryLimits, retrying } from "../retry";
import { distinctKeys } from "../rows/distinct-keys";
import type { RowBatch } from "../rows/row-batch";
import { Appender, COPIES_IN_FLIGHT } from "./appender";
import { type BulkOptions, type BulkWriter, sift, stepLimits } from "./bulk-writer";
import { SendWindow } from "./send-window";
import type { Table } from "./table";

/** The rows are all in memory by now, so only their copies cost more. */
const BYTES_IN_FLIGHT = 16 * 1024 * 1024;

interface Flight {
  batch: RowBatch;
  /** Resolves with the failure, if any, once the flight is counted and has given back its memory. */
  outcome: Promise<BigQueryError | undefined>;
}

interface Failure {
  batch: RowBatch;
  error: BigQueryError;
}

/**
 * Upserts and deletes must use the default stream, where each request lands by itself. So the rows are held until
 * all have been checked. Their sequence numbers make a request harmless if it is repeated, or lands after a later one.
 */
export class ChangeWriter implements BulkWriter {
  landed = 0;
  private readonly batches: RowBatch[] = [];
  private readonly flights: Flight[] = [];
  /** Not acknowledged, though an attempt may have landed. */
  private readonly doubtful = new Set<RowBatch>();
  /** The first request goes alone, so that a refusal of the whole send leaves no doubt. */
  private readonly window = new SendWindow(BYTES_IN_FLIGHT, true);
  private appender: Appender | undefined;

  constructor(
    private readonly table: Table,
    private readonly options: BulkOptions,
  ) {}

  get inDoubt(): boolean {
    return this.doubtful.size > 0;
  }

  async add(batch: RowBatch): Promise<void> {
    await this.options.share.take(batch.capacity + batch.keptBeside);
    this.batches.push(batch);
  }

  async prepare(): Promise<number> {
    return this.batches.reduce((sum, { count }) => sum + count, 0);
  }

  commit(): Promise<void> {
    return waitFor("appends", this.sendAll()).catch(this.table.nameInError);
  }

  /** How many records the rows name. */
  records(key: readonly string[]): number {
    return distinctKeys(this.batches, key);
  }

  close(): void {
    this.appender?.close();
  }

  private limits(): RetryLimits {
    return stepLimits(this.table.connection.clock, this.options);
  }

  /** Nothing is in flight when this settles, so the count is final. */
  private async sendAll(): Promise<void> {
    const { flights, window } = this;
    const unsent = [...this.batches];
    let retry: Retry | undefined;
    while (unsent.length > 0 || flights.length > 0) {
      const { timeoutMs } = retry ?? new Retry(this.table.connection.clock);
      let error = flights.length === 0 ? await this.sendFirst(unsent, timeoutMs) : undefined;
      if (!error) {
        this.sendMore(unsent, timeoutMs);
        const { batch, outcome } = flights[0] as Flight;
        if (await outcome) error = await this.recover(unsent);
        else {
          flights.shift();
          window.acknowledged(batch.size);
        }
      }
      if (error) {
        window.failed();
        retry ??= new Retry(this.table.connection.clock, this.limits());
        if (!retry.allows(error)) throw error;
        await retry.pause();
      } else retry = undefined;
    }
  }

  /** One request in flight is a need, so it waits for memory. Resolves with the failure, if no call opens. */
  private async sendFirst(unsent: RowBatch[], timeoutMs: number): Promise<BigQueryError | undefined> {
    const { share } = this.options;
    const batch = unsent[0] as RowBatch;
    if (this.appender?.layout !== batch.layout) {
      this.close();
      this.appender = new Appender(this.table, `${this.table.path}/streams/_default`, batch.layout);
    }
    const copies = copiesOf(batch);
    await share.take(copies);
    const error = await this.appender.open(timeoutMs).then(() => undefined, asBigQueryError);
    if (error) share.give(copies);
    else this.send(unsent, timeoutMs, () => share.give(copies));
    return error;
  }

  private sendMore(unsent: RowBatch[], timeoutMs: number): void {
    const { share } = this.options;
    let bytes = this.flights.reduce((sum, { batch }) => sum + batch.size, 0);
    for (let [next] = unsent; next && next.layout === this.appender?.layout; [next] = unsent) {
      const copies = copiesOf(next);
      if (!this.window.admitsAfter(bytes) || !share.takeSpare(copies)) return;
      bytes += next.size;
      this.send(unsent, timeoutMs, () => share.giveSpare(copies));
    }
  }

  /** Sends the first of `unsent`. */
  private send(unsent: RowBatch[], timeoutMs: number, release: () => void): void {
    const batch = unsent.shift() as RowBatch;
    const acknowledged = (): undefined => {
      this.landed += batch.count;
      this.doubtful.delete(batch);
    };
    const sent = (this.appender as Appender).append([batch.bytes], timeoutMs);
    this.flights.push({ batch, outcome: sent.then(acknowledged, asBigQueryError).finally(release) });
  }

  /** Hears out every flight, and puts those to repeat back in `unsent`. Resolves with the first of their failures. */
  private async recover(unsent: RowBatch[]): Promise<BigQueryError | undefined> {
    const failures: Failure[] = [];
    for (const { batch, outcome } of this.flights.splice(0)) {
      const error = await outcome;
      if (error) failures.push({ batch, error });
      if (error?.inDoubt) this.doubtful.add(batch);
    }
    for (const { batch, error } of failures.filter(({ error }) => error.kind === "rows")) {
      await sift(batch, error, this.options, (rows) => this.appendAlone(batch, rows));
      this.doubtful.delete(batch);
    }
    const toRepeat = failures.filter(({ error }) => error.kind !== "rows");
    unsent.unshift(...toRepeat.map(({ batch }) => batch));
    return toRepeat[0]?.error;
  }

  private async appendAlone(batch: RowBatch, rows: Uint8Array[]): Promise<void> {
    const appender = this.appender as Appender;
    try {
      await retrying(this.table.connection.clock, this.limits(), async (timeoutMs) => {
        await appender.open(timeoutMs);
        await appender.append(rows, timeoutMs);
      });
    } catch (error) {
      if (asBigQueryError(error).inDoubt) this.doubtful.add(batch);
      throw error;
    }
    this.landed += rows.length;
  }
}

function copiesOf(batch: RowBatch): number {
  return batch.size * (COPIES_IN_FLIGHT - 1);
}
