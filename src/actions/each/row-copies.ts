import { Reader } from "protobufjs/light";
import { ByteWriter } from "../../bigquery/rows/byte-writer";
import { type Json, parseJson, stringifyJson } from "../../common/json";
import { NumberList } from "../../common/number-list";
import type { ResultField } from "../../looker/results/flattener";
import type { ResultPage } from "../../looker/results/reader";

/** A row of the result, as Looker sent it. */
export interface SourceRow {
  /** The row's number in the result, counted from 1. */
  number: number;
  fields: readonly ResultField[];
  cells: Json[];
}

/** Rows that are mostly fields with no column would otherwise fill a batch only after gigabytes. */
const FULL_BYTES = 256 * 1024;
const JSON_CELL = 0;
const TEXT_CELL = 1;
const NULL_CELL = 2;

/** Keeps rows that have the same fields as bytes. As objects they would take many times the memory. */
export class RowCopies {
  private readonly out = new ByteWriter(16 * 1024);
  private readonly numbers = new NumberList();
  private readonly starts = new NumberList();
  private fields: readonly ResultField[] = [];

  get full(): boolean {
    return this.out.length >= FULL_BYTES;
  }

  /** How many bytes of memory the copies take. */
  get capacity(): number {
    return this.out.capacity + this.numbers.length * 16;
  }

  add({ number, fields, cells }: SourceRow): void {
    const { out } = this;
    this.fields = fields;
    this.numbers.push(number);
    this.starts.push(out.length);
    for (const cell of cells) {
      // UTF-8 would turn half a surrogate pair into another character, which JSON's escapes do not.
      const isText = typeof cell === "string" && cell.isWellFormed();
      out.uint32(cell === null ? NULL_CELL : isText ? TEXT_CELL : JSON_CELL);
      if (cell !== null) out.string(isText ? cell : stringifyJson(cell));
    }
  }

  /** Returns the row with this number, which must have been added. */
  find(number: number): SourceRow {
    const { numbers } = this;
    let low = 0;
    for (let high = numbers.length - 1; low < high; ) {
      const middle = (low + high) >> 1;
      if ((numbers.at(middle) as number) < number) low = middle + 1;
      else high = middle;
    }
    return { number, fields: this.fields, cells: this.cellsAt(this.starts.at(low)) };
  }

  page(): ResultPage {
    return { fields: this.fields, rows: this.starts.toArray().map((start) => this.cellsAt(start)) };
  }

  clear(): void {
    this.out.length = 0;
    this.numbers.clear();
    this.starts.clear();
  }

  private cellsAt(start: number | undefined): Json[] {
    const reader = Reader.create(this.out.view().subarray(start));
    return this.fields.map(() => {
      const kind = reader.uint32();
      if (kind === NULL_CELL) return null;
      return kind === TEXT_CELL ? reader.string() : parseJson(reader.string());
    });
  }
}
