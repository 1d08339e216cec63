import { isFailure } from "../errors";
import { retrying } from "../retry";
import type { RowBatch } from "../rows/row-batch";
import { type BulkOptions, type BulkWriter, setAside, stepLimits } from "./bulk-writer";
import { defaultStreamSender, type Sender } from "./senders";
import type { Table } from "./table";

/**
 * Upserts and deletes must use the default stream, where each request lands by itself. So the rows are held until
 * all have been checked. Their sequence numbers make a repeated request harmless.
 */
export class ChangeWriter implements BulkWriter {
  landed = 0;
  private readonly batches: RowBatch[] = [];
  private sender: Sender | undefined;

  constructor(
    private readonly table: Table,
    private readonly options: BulkOptions,
  ) {}

  async add(batch: RowBatch): Promise<void> {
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
      this.landed += batch.count;
    }
  }

  close(): void {
    this.sender?.close();
  }

  private async send(sender: Sender, batch: RowBatch): Promise<void> {
    const { clock } = this.table.connection;
    while (batch.count > 0) {
      try {
        return await retrying(clock, stepLimits(clock, this.options), async (timeoutMs) => {
          await sender.open(timeoutMs);
          await sender.append([batch.bytes], timeoutMs);
        });
      } catch (error) {
        if (!isFailure(error, "rows")) throw error;
        await setAside(batch, error, this.options);
      }
    }
  }
}
