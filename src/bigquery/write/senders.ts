import { asBigQueryError, BigQueryError } from "../errors";
import type { RowLayout } from "../rows/row-layout";
import type { ApiField } from "../schema";
import { Appender } from "./appender";
import { type Connection, STREAM_TYPES } from "./grpc/connection";

/** A table, as its writers see it. */
export interface WritableTable {
  connection: Connection;
  path: string;
  onSchema(fields: ApiField[]): void;
}

/** Sends one request at a time. */
export interface Sender {
  /** The last request went unanswered, and only sending the very same rows again is safe. */
  readonly mustRepeat: boolean;
  readonly isOpen: boolean;
  open(timeoutMs: number): Promise<void>;
  append(rows: Uint8Array[], timeoutMs: number): Promise<void>;
  /** Ends the call and gives up any repeat. The sender can be opened again. */
  close(): void;
}

export function defaultStreamSender({ connection, path, onSchema }: WritableTable, layout: RowLayout): Sender {
  return Object.assign(new Appender(connection, `${path}/streams/_default`, layout, onSchema), { mustRepeat: false });
}

export async function createStream(
  { connection, path }: WritableTable,
  type: keyof typeof STREAM_TYPES,
  timeoutMs: number,
): Promise<string> {
  try {
    const request = { parent: path, writeStream: { type: STREAM_TYPES[type] } };
    return (await connection.call("CreateWriteStream", request, timeoutMs)).name;
  } catch (error) {
    // A stream that was made but never named to us holds no rows.
    throw asBigQueryError(error).with({ inDoubt: false });
  }
}

/** Exactly once: each request names its offset in a committed stream, so BigQuery recognises a repeat. */
export class OffsetSender implements Sender {
  mustRepeat = false;
  private appender: Appender | undefined;
  private offset = 0;

  constructor(
    private readonly destination: WritableTable,
    private readonly layout: RowLayout,
  ) {}

  get isOpen(): boolean {
    return this.appender?.isOpen === true;
  }

  async open(timeoutMs: number): Promise<void> {
    if (!this.appender) {
      const { connection, onSchema } = this.destination;
      const stream = await createStream(this.destination, "committed", timeoutMs);
      this.appender = new Appender(connection, stream, this.layout, onSchema);
      this.offset = 0;
    }
    await this.appender.open(timeoutMs);
  }

  async append(rows: Uint8Array[], timeoutMs: number): Promise<void> {
    const appender = this.appender as Appender;
    try {
      await appender.append(rows, timeoutMs, this.offset);
    } catch (caught) {
      const error = asBigQueryError(caught);
      this.mustRepeat ||= error.inDoubt;
      if (error.kind === "transient" || error.kind === "unauthenticated") throw error;
      if (!this.mustRepeat) throw this.afterRefusal(error);
      if (error.kind !== "offset_exists") return this.settle(appender, error, timeoutMs);
    }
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
    return used || error.kind !== "refused" ? new BigQueryError("transient", error.message) : error;
  }

  /** The repeat was refused, so only the stream's final length can tell whether the first attempt landed. */
  private async settle({ stream }: Appender, error: BigQueryError, timeoutMs: number): Promise<void> {
    let length: number;
    try {
      length =
        (await this.destination.connection.call("FinalizeWriteStream", { name: stream }, timeoutMs)).rowCount ?? 0;
    } catch (caught) {
      const problem = asBigQueryError(caught);
      if (problem.kind === "transient") throw problem;
      this.dropStream();
      throw new BigQueryError("stream_gone", error.message, { inDoubt: true });
    }
    const stored = length > this.offset;
    this.dropStream();
    if (!stored) throw new BigQueryError("transient", error.message);
  }

  private dropStream(): void {
    this.appender?.close();
    this.appender = undefined;
    this.mustRepeat = false;
  }
}
