import { asBigQueryError, type BigQueryError, type Settlement } from "../errors";
import type { RowLayout } from "../rows/row-layout";
import { Appender, type WritableTable } from "./appender";
import { STREAM_TYPES } from "./grpc/connection";

/** The rows of one AppendRows request. */
export interface Request {
  rows: Uint8Array[];
  /** Set by a sender that can find out later whether it was stored. */
  settlement?: Settlement;
}

export interface Failure<Sent = Request> {
  request: Sent;
  error: BigQueryError;
}

/** What a request's failure comes to. */
export type Verdict =
  | { kind: "stored" }
  /** It was not stored, through no fault of its own. */
  | { kind: "overtaken" }
  /** It may be stored, and only sending the very same request again is safe. */
  | { kind: "repeat"; error: BigQueryError }
  /** With `unstored`, no earlier attempt at its rows was stored either. */
  | { kind: "failed"; error: BigQueryError; unstored?: boolean };

/** Sends requests on one call. Several may be unanswered at once, and answers keep their order. */
export interface Sender {
  readonly isOpen: boolean;
  /** Call only when no request is unanswered. */
  open(timeoutMs: number): Promise<void>;
  send(request: Request, timeoutMs: number): Promise<void>;
  /** After a failure, wait for every answer, and call this with all the failures in order before sending more. */
  review(failures: Failure[], timeoutMs: number): Promise<Verdict[]>;
  /** Ends the call and gives up any repeat. The sender can be opened again. */
  close(): void;
}

/** On the default stream, each request lands or fails by itself. */
export class DefaultStreamSender extends Appender implements Sender {
  constructor(table: WritableTable, layout: RowLayout) {
    super(table, `${table.path}/streams/_default`, layout);
  }

  send({ rows }: Request, timeoutMs: number): Promise<void> {
    return this.append(rows, timeoutMs);
  }

  async review(failures: Failure[]): Promise<Verdict[]> {
    return failures.map(({ error }) => ({ kind: "failed", error }));
  }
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
