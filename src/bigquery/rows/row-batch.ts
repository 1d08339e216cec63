import { ByteWriter } from "./byte-writer";
import type { Row, RowLayout } from "./row-layout";

/** Large enough to amortise a request. Larger ones outlive the young generation, and memory rises by half. */
const BATCH_BYTES = 128 * 1024;

/** Encoded rows that go in one request. `origins` are the caller's row numbers, to name one that BigQuery refuses. */
export class RowBatch {
  origins: number[] = [];
  /** How many bytes the caller keeps for as long as the batch is held. */
  keptBeside = 0;
  private out = new ByteWriter(BATCH_BYTES + 16 * 1024);
  private ends: number[] = [];

  constructor(readonly layout: RowLayout) {}

  get count(): number {
    return this.ends.length;
  }

  get bytes(): Buffer {
    return this.out.view();
  }

  /** In bytes. */
  get size(): number {
    return this.out.length;
  }

  get capacity(): number {
    return this.out.capacity;
  }

  get full(): boolean {
    return this.out.length >= BATCH_BYTES;
  }

  row(index: number): Buffer {
    return this.bytes.subarray(this.ends[index - 1] ?? 0, this.ends[index]);
  }

  add(row: Row, origin: number): void {
    this.layout.write(this.out, row);
    this.ends.push(this.out.length);
    this.origins.push(origin);
  }

  /** Empties it for more rows. Buffers that outlive a request are freed late, so reusing them keeps memory flat. */
  cleared(): this {
    this.out.length = 0;
    this.ends.length = 0;
    this.origins.length = 0;
    return this;
  }

  remove(indexes: ReadonlySet<number>): void {
    const { bytes, ends } = this;
    this.out = new ByteWriter(bytes.length);
    this.ends = [];
    this.origins = this.origins.filter((_, index) => !indexes.has(index));
    ends.forEach((end, index) => {
      if (indexes.has(index)) return;
      this.out.raw(bytes.subarray(ends[index - 1] ?? 0, end));
      this.ends.push(this.out.length);
    });
  }
}
