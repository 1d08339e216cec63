import { type Json, JsonError, type JsonObject, JsonReader } from "../../common/json";
import { badResult, jsonBiRefusal, lookerFailed, reasonIn } from "./failures";
import type { RowPattern } from "./row-pattern";

/** The most text that one row, or one top-level key, may take. */
const MAX_PIECE_CHARACTERS = 32 * 1024 * 1024;
/** Longer text is not matched by pattern, since a regular expression keeps a stack as deep as the text has escapes. */
const MAX_PATTERN_TEXT = 1024 * 1024;
/** A row counts as wide if the length of its text is in this range. */
const WIDE_ROW = { from: 8 * 1024, to: MAX_PATTERN_TEXT * 0.75 };

/** Receives the parts of a result in the order in which they come. */
export interface ResultListener {
  /** If set, rows that match it arrive at `onFlatRow`. */
  readonly pattern: RowPattern | undefined;
  onMetadata(key: string, value: Json): void;
  /** With `detailed`, the rows lie inside an object, whose other keys describe them. */
  onRowsStart(detailed: boolean): void;
  onRow(row: JsonObject, text: string): void;
  onFlatRow(cells: Json[]): void;
}

type Expecting = "document" | "first key" | "next key" | "first row" | "next row" | "nothing";

/** Splits a result into rows and metadata as its text arrives, holding no more than one unfinished piece. */
export class ResultScanner {
  private text = "";
  private expecting: Expecting = "document";
  private detailed = false;
  /** An unfinished piece is tried again only at twice the length, which keeps a huge one from costing quadratic time. */
  private retryAt = 0;
  /** After a wide row, less text than this is likely to be a part of the next, and is not worth reading yet. */
  private leastRow = 0;

  constructor(private readonly listener: ResultListener) {}

  get unread(): number {
    return this.text.length;
  }

  push(more: string): void {
    this.text += more;
    if (this.text.length >= this.retryAt) this.scan(false);
  }

  /** Returns false if there was no text at all. */
  end(): boolean {
    this.scan(true);
    if (this.expecting === "nothing") return true;
    if (this.expecting === "document") return false;
    throw this.broken("The result was cut off before its end.", "result cut off");
  }

  private scan(last: boolean): void {
    const reader = new JsonReader(this.text, { partial: true });
    let done = 0;
    try {
      while (reader.peek() !== "" && (last || reader.text.length - reader.position >= this.leastRow)) {
        this.step(reader);
        done = reader.position;
      }
      done = reader.position;
    } catch (error) {
      if (!(error instanceof JsonError)) throw error;
      if (!error.incomplete) {
        this.text = this.text.slice(done);
        throw this.broken(`The result is not valid JSON: ${error.message}.`, "result is not JSON");
      }
    }
    this.text = this.text.slice(done);
    if (this.text.length > MAX_PIECE_CHARACTERS) {
      throw badResult("One row of the result is larger than 32 MiB. Leave its largest field out.", "row too large");
    }
    this.retryAt =
      this.text.length < this.leastRow ? this.leastRow : Math.min(this.text.length * 2, MAX_PIECE_CHARACTERS + 1);
  }

  /** Reads one whole piece, or throws having changed nothing. */
  private step(reader: JsonReader): void {
    switch (this.expecting) {
      case "document":
        this.detailed = reader.takeIf("{");
        if (this.detailed) this.expecting = "first key";
        else this.startRows(reader);
        break;
      case "first key":
      case "next key":
        this.member(reader);
        break;
      case "first row":
      case "next row":
        if (this.expecting === "first row" || !this.matchRows(reader)) this.row(reader);
        break;
      case "nothing":
        throw reader.unexpected();
    }
  }

  private member(reader: JsonReader): void {
    if (reader.takeIf("}")) {
      this.expecting = "nothing";
      return;
    }
    if (this.expecting === "next key") reader.take(",");
    const key = reader.string();
    reader.take(":");
    if (key === "rows") throw jsonBiRefusal();
    if (key === "data" && reader.peek() === "[") {
      this.startRows(reader);
    } else {
      this.listener.onMetadata(key, reader.value());
      this.expecting = "next key";
    }
  }

  private startRows(reader: JsonReader): void {
    reader.take("[");
    this.expecting = "first row";
    this.listener.onRowsStart(this.detailed);
  }

  private matchRows(reader: JsonReader): boolean {
    const { listener } = this;
    const { pattern } = listener;
    const { text, position: start } = reader;
    if (!pattern || text.length > MAX_PATTERN_TEXT) return false;
    for (let cells = pattern.read(text, start); cells; cells = pattern.read(text, pattern.end)) {
      listener.onFlatRow(cells);
      reader.position = pattern.end;
      if (text.length - pattern.end < this.leastRow) break;
    }
    return reader.position > start;
  }

  private row(reader: JsonReader): void {
    if (reader.takeIf("]")) {
      this.expecting = this.detailed ? "next key" : "nothing";
      return;
    }
    if (this.expecting === "next row") reader.take(",");
    const start = reader.position;
    const row = reader.value();
    if (!(row instanceof Map)) throw new JsonError("a row is not an object");
    this.expecting = "next row";
    const length = reader.position - start;
    this.leastRow = length > WIDE_ROW.from && length < WIDE_ROW.to ? length * 1.25 : 0;
    this.listener.onRow(row, reader.text.slice(start, reader.position));
  }

  private broken(problem: string, detail: string): Error {
    const reason = reasonIn(this.text);
    return reason ? lookerFailed(reason) : badResult(`${problem} Send it again.`, detail);
  }
}
