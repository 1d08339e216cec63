import { Reader } from "protobufjs/light";
import { ByteWriter } from "../../bigquery/rows/byte-writer";
import { type Json, parseJson, textOf } from "../../common/json";
import type { ResultField } from "../../looker/results/flattener";

/** A row of the result, as Looker sent it. */
export interface SourceRow {
  /** From 1. */
  number: number;
  fields: readonly ResultField[];
  cells: Json[];
}

/** The rows behind one batch, in case BigQuery refuses one. As objects, they would add 100 MB to a long send. */
export class RowCopies {
  private readonly out = new ByteWriter(128 * 1024);
  private readonly numbers: number[] = [];
  private readonly starts: number[] = [];
  private fields: readonly ResultField[] = [];

  add({ number, fields, cells }: SourceRow): void {
    const { out } = this;
    this.fields = fields;
    this.numbers.push(number);
    this.starts.push(out.length);
    for (const cell of cells) {
      out.uint32(typeof cell === "string" ? 1 : 0);
      out.string(textOf(cell));
    }
  }

  /** The row must have been added. */
  find(number: number): SourceRow {
    const { numbers } = this;
    let low = 0;
    for (let high = numbers.length - 1; low < high; ) {
      const middle = (low + high) >> 1;
      if ((numbers[middle] as number) < number) low = middle + 1;
      else high = middle;
    }
    const start = this.starts[low];
    const reader = Reader.create(this.out.view().subarray(start));
    return {
      number,
      fields: this.fields,
      cells: this.fields.map(() => (reader.bool() ? reader.string() : parseJson(reader.string()))),
    };
  }

  clear(): void {
    this.out.length = 0;
    this.numbers.length = 0;
    this.starts.length = 0;
  }
}
