import { asBigQueryError, type BigQueryError, type Settlement } from "../errors";
import { retrying } from "../retry";
import type { RowLayout } from "../rows/row-layout";
import { Appender, type WritableTable } from "./appender";
import { type Connection, STREAM_TYPES } from "./grpc/connection";

/** Sends one request at a time. */
export interface Sender {
  /** The last request went unanswered, and only sending the very same rows again is safe. */
  readonly mustRepeat: boolean;
  /** For the last request, if it can be found out later whether that was stored. */
  readonly settlement?: Settlement;
  readonly isOpen: boolean;
  open(timeoutMs: number): Promise<void>;
  append(rows: Uint8Array[], timeoutMs: number): Promise<void>;
  /** Ends the call and gives up any repeat. The sender can be opened again. */
  close(): void;
}

export function defaultStreamSender(table: WritableTable, layout: RowLayout): Sender {
  return Object.assign(new Appender(table, `${table.path}/streams/_default`, layout), { mustRepeat: false });
}

export async function createStream(
  table: WritableTable,
  type: keyof typeof STREAM_TYPES,
  timeoutMs: number,
): Promise<string> {
  try {
    const request = { parent: table.path, writeStream: { type: STREAM_TYPES[type] } };
    const { name, tableSchema } = await table.connection.call("CreateWriteStream", request, timeoutMs);
    if (tableSchema?.fields?.length) {
      table.onSchema(tableSchema.fields);
      table.vouchForSchema();
    }
    return name;
  } catch (error) {
    // A stream that was made but never named to us holds no rows.
    throw asBigQueryError(error).with({ inDoubt: false });
  }
}

/** One request's place in a committed stream. */
class Placement {
  /** Undefined until it is known. */
  stored: boolean | undefined;

  constructor(
    private readonly connection: Connection,
    private readonly stream: string,
    private readonly offset: number,
  ) {}

  /** Ends the stream, whose final length tells whether the request landed. */
  async findOut(timeoutMs: number): Promise<boolean> {
    if (this.stored !== undefined) return this.stored;
    const { rowCount = 0 } = await this.connection.call("FinalizeWriteStream", { name: this.stream }, timeoutMs);
    // An answer that came meanwhile knows better: after a refusal, another request takes the offset.
    this.stored ??= rowCount > this.offset;
    return this.stored;
  }

  readonly settle: Settlement = (deadline) =>
    retrying(this.connection.clock, { deadline, retries: { not_found: 0 } }, (timeoutMs) => this.findOut(timeoutMs));
}

/** Exactly once: each request names its offset in a committed stream, so BigQuery recognises a repeat. */
export class OffsetSender implements Sender {
  mustRepeat = false;
  private appender: Appender | undefined;
  private offset = 0;
  private placement: Placement | undefined;

  constructor(
    private readonly table: WritableTable,
    private readonly layout: RowLayout,
  ) {}

  get isOpen(): boolean {
    return this.appender?.isOpen === true;
  }

  get settlement(): Settlement | undefined {
    return this.placement?.settle;
  }

  async open(timeoutMs: number): Promise<void> {
    if (!this.appender) {
      this.appender = new Appender(this.table, await createStream(this.table, "committed", timeoutMs), this.layout);
      this.offset = 0;
    }
    await this.appender.open(timeoutMs);
  }

  async append(rows: Uint8Array[], timeoutMs: number): Promise<void> {
    const appender = this.appender as Appender;
    if (!this.mustRepeat) this.placement = new Placement(this.table.connection, appender.stream, this.offset);
    const placement = this.placement as Placement;
    try {
      await appender.append(rows, timeoutMs, this.offset);
    } catch (caught) {
      const error = asBigQueryError(caught);
      this.mustRepeat ||= error.inDoubt;
      if (!this.mustRepeat) placement.stored = false;
      if (error.kind === "transient" || error.kind === "unauthenticated") throw error;
      if (!this.mustRepeat) throw this.afterRefusal(error);
      if (error.kind !== "offset_exists") return this.afterRefusedRepeat(placement, error, timeoutMs);
    }
    placement.stored = true;
    this.mustRepeat = false;
    this.offset += rows.length;
  }

  close(): void {
    // The stream outlives the call, unless its end is unknown.
    if (this.mustRepeat) this.dropStream();
    this.appender?.close();
  }

  /** The rows were not stored. If the stream is the cause, another attempt on a new one will do. */
  private afterRefusal(error: BigQueryError): BigQueryError {
    if (error.kind === "rows" || error.kind === "denied" || error.kind === "schema") return error;
    const used = this.offset > 0;
    this.dropStream();
    // How the service reports an expired stream is not documented, so any refusal on a used one gets a second try.
    return used || error.kind !== "refused" ? error.as("transient") : error;
  }

  /** The refusal says nothing of the first attempt. */
  private async afterRefusedRepeat(placement: Placement, error: BigQueryError, timeoutMs: number): Promise<void> {
    let stored: boolean;
    try {
      stored = await placement.findOut(timeoutMs);
    } catch (caught) {
      const problem = asBigQueryError(caught);
      if (problem.kind === "transient") throw problem;
      this.dropStream();
      throw error.as("stream_gone", { inDoubt: true });
    }
    this.dropStream();
    if (!stored) throw error.kind === "rows" ? error : error.as("transient");
  }

  private dropStream(): void {
    this.appender?.close();
    this.appender = undefined;
    this.mustRepeat = false;
  }
}
