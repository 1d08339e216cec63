import { asBigQueryError, isFailure } from "../errors";
import { retrying } from "../retry";
import { distinctKeys } from "../rows/distinct-keys";
import type { RowBatch } from "../rows/row-batch";
import { COPIES_IN_FLIGHT } from "./appender";
import { type BulkOptions, type BulkWriter, sift, stepLimits } from "./bulk-writer";
import { defaultStreamSender, type Sender } from "./senders";
import type { Table } from "./table";

/**
 * Upserts and deletes must use the default stream, where each request lands by itself. So the rows are held until
 * all have been checked. Their sequence numbers make a repeated request harmless.
 */
export class ChangeWriter implements BulkWriter {
  landed = 0;
  inDoubt = false;
  private readonly batches: RowBatch[] = [];
  private sender: Sender | undefined;

  constructor(
    private readonly table: Table,
    private readonly options: BulkOptions,
  ) {}

  async add(batch: RowBatch): Promise<void> {
    await this.options.share.take(batch.capacity + batch.keptBeside);
    this.batches.push(batch);
  }

  async prepare(): Promise<number> {
    return this.batches.reduce((sum, { count }) => sum + count, 0);
  }

  async commit(): Promise<void> {
    for (const [index, batch] of this.batches.entries()) {
      if (!this.sender || batch.layout !== this.batches[index - 1]?.layout) {
        this.close();
        this.sender = defaultStreamSender(this.table, batch.layout);
      }
      await this.send(this.sender, batch).catch(this.table.nameInError);
    }
  }

  /** How many records the rows name. */
  records(key: readonly string[]): number {
    return distinctKeys(this.batches, key);
  }

  close(): void {
    this.sender?.close();
  }

  private async send(sender: Sender, batch: RowBatch): Promise<void> {
    const { share } = this.options;
    const copies = batch.bytes.length * (COPIES_IN_FLIGHT - 1);
    await share.take(copies);
    try {
      await this.append(sender, [batch.bytes], batch.count);
    } catch (error) {
      if (!isFailure(error, "rows")) throw error;
      await sift(batch, error, this.options, (rows) => this.append(sender, rows, rows.length));
    }
    this.inDoubt = false;
    share.give(copies);
  }

  private async append(sender: Sender, rows: Uint8Array[], count: number): Promise<void> {
    const { clock } = this.table.connection;
    try {
      await retrying(clock, stepLimits(clock, this.options), async (timeoutMs) => {
        await sender.open(timeoutMs);
        await sender.append(rows, timeoutMs);
      });
    } catch (error) {
      this.inDoubt ||= asBigQueryError(error).inDoubt;
      throw error;
    }
    this.landed += count;
  }
}
