import { NumberList } from "../../common/number-list";
import { ByteWriter } from "./byte-writer";
import type { Row, RowLayout } from "./row-layout";

/**
 * This is large enough to amortise a request. Larger batches outlive the young generation, and memory rises by half.
 */
const BATCH_BYTES = 128 * 1024;

/** Encoded rows that go in one request. `origins` are the caller's row numbers, to name one that BigQuery refuses. */
export class RowBatch {
  readonly origins = new NumberList();
  /** How many bytes the caller keeps for as long as the batch is held. */
  keptBeside = 0;
  private out = new ByteWriter(BATCH_BYTES + 16 * 1024);
  private readonly ends = new NumberList();

  constructor(readonly layout: RowLayout) {}

  get count(): number {
    return this.ends.length;
  }

  get bytes(): Buffer {
    return this.out.view();
  }

  /** The size of the encoded rows, in bytes. */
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
    return this.bytes.subarray(this.ends.at(index - 1) ?? 0, this.ends.at(index));
  }

  add(row: Row, origin: number): void {
    this.layout.write(this.out, row);
    this.ends.push(this.out.length);
    this.origins.push(origin);
  }

  /**
   * Empties the batch for more rows. Buffers that outlive a request are freed late, so reusing them keeps memory flat.
   */
  cleared(): this {
    this.out.length = 0;
    this.ends.clear();
    this.origins.clear();
    return this;
  }

  remove(indexes: ReadonlySet<number>): void {
    const { bytes } = this;
    const ends = this.ends.toArray();
    const origins = this.origins.toArray();
    this.out = new ByteWriter(bytes.length);
    this.cleared();
    ends.forEach((end, index) => {
      if (indexes.has(index)) return;
      this.out.raw(bytes.subarray(ends[index - 1] ?? 0, end));
      this.ends.push(this.out.length);
      this.origins.push(origins[index] as number);
    });
  }
}
