import { asBigQueryError, BigQueryError, isFailure } from "../errors";
import { Retry, type RetryLimits, retrying, retryingRead } from "../retry";
import type { RowBatch } from "../rows/row-batch";
import { Appender } from "./appender";
import { type BulkOptions, type BulkWriter, setAside, stepLimits } from "./bulk-writer";
import { FULL_VIEW } from "./grpc/connection";
import { streamFailure } from "./grpc/statuses";
import { createStream } from "./senders";
import type { Table } from "./table";

const REQUESTS_IN_FLIGHT = 4;

interface BatchInFlight {
  batch: RowBatch;
  /** Absent until the batch is sent. Resolves with the failure, if any. */
  outcome?: Promise<BigQueryError | undefined>;
  /** An earlier attempt at this offset may have landed. */
  maybeStored: boolean;
  /** Its outcome is there, so looking at it takes no wait. */
  answered?: boolean;
}

/** All or nothing: rows go to a pending stream, which readers see only once it is committed. */
export class PendingWriter implements BulkWriter {
  landed = 0;
  private stream: string | undefined;
  private appender: Appender | undefined;
  private readonly flights: BatchInFlight[] = [];
  /** Rows acknowledged so far, which is the offset of the oldest flight. */
  private acknowledged = 0;
  /** Present during a run of failures. */
  private retry: Retry | undefined;

  constructor(
    private readonly table: Table,
    private readonly options: BulkOptions,
  ) {}

  add(batch: RowBatch): Promise<void> {
    return this.beforeCommit(async () => {
      if (this.appender?.layout !== batch.layout) {
        await this.settleDownTo(0);
        const { connection, onSchema } = this.table;
        this.stream ??= await retrying(connection.clock, this.limits(), (ms) =>
          createStream(this.table, "pending", ms),
        );
        this.appender?.close();
        this.appender = new Appender(connection, this.stream, batch.layout, onSchema);
      }
      this.flights.push({ batch, maybeStored: false });
      await this.settleDownTo(REQUESTS_IN_FLIGHT - 1);
    });
  }

  prepare(): Promise<number> {
    return this.beforeCommit(async () => {
      await this.settleDownTo(0);
      this.appender?.close();
      const length = this.stream === undefined ? 0 : await this.finalize(this.stream);
      if (length === this.acknowledged) return length;
      throw new BigQueryError("refused", `it counted ${length} rows where ${this.acknowledged} were sent`);
    });
  }

  async commit(): Promise<void> {
    const { stream } = this;
    if (stream === undefined) return;
    const { connection, path } = this.table;
    try {
      await retrying(connection.clock, this.limits(), async (timeoutMs) => {
        const reply = await connection.call(
          "BatchCommitWriteStreams",
          { parent: path, writeStreams: [stream] },
          timeoutMs,
        );
        const [problem] = reply.streamErrors ?? [];
        if (problem) throw streamFailure(problem);
        if (!reply.commitTime) throw new BigQueryError("transient", "the commit was not confirmed", { inDoubt: true });
      });
    } catch (caught) {
      const error = asBigQueryError(caught);
      const committed = error.kind === "already_committed" || (error.inDoubt && (await this.showsCommitted(stream)));
      if (!committed) this.table.nameInError(error);
    }
    this.landed = this.acknowledged;
  }

  /** BigQuery discards a stream that is never committed. */
  close(): void {
    this.appender?.close();
  }

  private limits(): RetryLimits {
    return stepLimits(this.table.connection.clock, this.options);
  }

  /** Until the commit, no failure can leave rows visible. */
  private beforeCommit<T>(step: () => Promise<T>): Promise<T> {
    return step().catch((error: unknown) =>
      this.table.nameInError(error instanceof BigQueryError ? error.with({ inDoubt: false }) : error),
    );
  }

  /** Sends what is unsent, and waits until at most `most` flights are unacknowledged. */
  private async settleDownTo(most: number): Promise<void> {
    for (;;) {
      let error = await this.sendUnsent().catch(asBigQueryError);
      const [oldest] = this.flights;
      if (!oldest || (!error && this.flights.length <= most && !oldest.answered)) return;
      error ??= await oldest.outcome;
      if (error && !(error.kind === "offset_exists" && oldest.maybeStored)) {
        await this.recover(oldest, error);
      } else {
        this.flights.shift();
        this.acknowledged += oldest.batch.count;
        this.retry = undefined;
        this.options.onDone?.(oldest.batch);
      }
    }
  }

  private async sendUnsent(): Promise<undefined> {
    const { appender, flights } = this;
    if (!appender || flights.every(({ outcome }) => outcome)) return;
    const { timeoutMs } = this.retry ?? new Retry(this.table.connection.clock);
    // A call with requests in flight is never swapped: later ones would overtake them.
    if (flights.every(({ outcome }) => !outcome)) await appender.open(timeoutMs);
    let offset = this.acknowledged;
    for (const flight of flights) {
      flight.outcome ??= appender
        .append([flight.batch.bytes], timeoutMs, offset)
        .then(() => undefined, asBigQueryError)
        .finally(() => (flight.answered = true));
      offset += flight.batch.count;
    }
  }

  /** The flights behind a failed one fail too, for their offsets. All are sent again. */
  private async recover(oldest: BatchInFlight, error: BigQueryError): Promise<void> {
    for (const flight of this.flights) {
      if (!flight.outcome) continue;
      const failure = await flight.outcome;
      flight.maybeStored ||= !failure || failure.inDoubt;
      flight.outcome = undefined;
      flight.answered = false;
    }
    if (error.kind === "rows") {
      await setAside(oldest.batch, error, this.options);
      // Nothing lies past a refused request, and the offsets now shift.
      for (const flight of this.flights) flight.maybeStored = false;
      if (oldest.batch.count === 0) this.flights.shift();
      return;
    }
    this.retry ??= new Retry(this.table.connection.clock, this.limits());
    if (!this.retry.allows(error)) throw error;
    await this.retry.pause();
  }

  private async finalize(name: string): Promise<number> {
    const { connection } = this.table;
    try {
      const reply = await retrying(connection.clock, this.limits(), (ms) =>
        connection.call("FinalizeWriteStream", { name }, ms),
      );
      return reply.rowCount ?? 0;
    } catch (error) {
      // The first reply was lost and the repeat found the stream finalized. The offsets vouch for the count.
      if (isFailure(error, "stream_gone") && error.inDoubt) return this.acknowledged;
      throw error;
    }
  }

  private showsCommitted(name: string): Promise<boolean> {
    const { connection } = this.table;
    const limits = { deadline: connection.clock.now() + 10_000 };
    return retryingRead(connection.clock, limits, (ms) =>
      connection.call("GetWriteStream", { name, view: FULL_VIEW }, ms),
    ).then(
      ({ commitTime }) => commitTime !== undefined,
      () => false,
    );
  }
}
