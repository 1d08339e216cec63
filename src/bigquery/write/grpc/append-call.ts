import type { ClientDuplexStream, Metadata, StatusObject } from "@grpc/grpc-js";
import type { Clock } from "../../../common/clock";
import { BigQueryError, noAnswer } from "../../errors";
import { messageType, WRITE_SERVICE } from "../../rows/protocol";
import type { ApiField } from "../../schema";
import type { Channel } from "./channel";
import { callFailure, type RpcStatus, replyFailure } from "./statuses";

interface AppendReply {
  appendResult: object | null;
  error: RpcStatus | null;
  rowErrors: { index: unknown; message: string }[];
  updatedSchema: object | null;
}

export interface Acknowledgement {
  updatedSchema?: ApiField[];
}

interface Unanswered {
  resolve(acknowledgement: Acknowledgement): void;
  reject(error: BigQueryError): void;
  timeoutMs: number;
}

/** One AppendRows call. Every append settles, whatever becomes of the call. */
export class AppendCall {
  private readonly stream: ClientDuplexStream<Buffer, AppendReply>;
  /** Replies come in the order of the requests. */
  private readonly unanswered: Unanswered[] = [];
  private readonly release: () => void;
  private ending: BigQueryError | undefined;
  private stopWatching: (() => void) | undefined;

  constructor(
    private readonly channel: Channel,
    metadata: Metadata,
    private readonly clock: Clock,
    noted: (error: BigQueryError) => BigQueryError,
  ) {
    const replyType = messageType("AppendRowsResponse");
    this.stream = channel.client.makeBidiStreamRequest(
      `/${WRITE_SERVICE}/AppendRows`,
      (request: Buffer) => request,
      (bytes) => replyType.decode(bytes) as unknown as AppendReply,
      metadata,
    );
    this.release = channel.hold(() => {
      if (this.unanswered.length === 0) this.close();
    });
    this.stream.on("data", (reply: AppendReply) => this.answer(reply, noted));
    // The status event carries the same news, but an error with no listener would end the process.
    this.stream.on("error", () => {});
    this.stream.on("status", (status: StatusObject) => {
      // Replies that came with the status may still be buffered.
      while (this.unanswered.length > 0 && this.stream.read() !== null);
      const error = noted(callFailure(status));
      // A refusal is of one request, and the replies to those before it may have been lost with the call.
      this.end(
        this.unanswered.length > 1 && !error.inDoubt
          ? error.discreet().with({ inDoubt: true, ofSeveral: true })
          : error,
      );
    });
  }

  get usable(): boolean {
    return !this.ending && this.channel.trusted;
  }

  append(request: Buffer, timeoutMs: number): Promise<Acknowledgement> {
    return new Promise((resolve, reject) => {
      if (this.ending) return reject(this.ending.with({ inDoubt: false }));
      if (this.unanswered.push({ resolve, reject, timeoutMs }) === 1) this.watchOldest();
      this.stream.write(request);
    });
  }

  close(): void {
    if (this.ending) return;
    if (this.unanswered.length > 0) this.stream.cancel();
    else this.finishPolitely();
    this.end(new BigQueryError("transient", "the call was closed", { inDoubt: true }));
  }

  private finishPolitely(): void {
    this.stream.end();
    // A dead peer would leave the call open for good.
    this.stream.once(
      "status",
      this.clock.after(5000, () => this.stream.cancel()),
    );
  }

  private answer(reply: AppendReply, noted: (error: BigQueryError) => BigQueryError): void {
    this.channel.heard();
    const oldest = this.unanswered.shift();
    if (!oldest) return;
    this.watchOldest();
    if (reply.error?.code || reply.rowErrors.length > 0) {
      const rowErrors = reply.rowErrors.map(({ index, message }) => ({ index: Number(index), message }));
      const error = noted(replyFailure(reply.error, rowErrors));
      oldest.reject(error);
      // The token travels with the call, so only a new call can bring a new one.
      if (error.kind === "unauthenticated") this.close();
    } else if (reply.appendResult) {
      oldest.resolve({ updatedSchema: fieldsOf(reply.updatedSchema) });
    } else {
      oldest.reject(new BigQueryError("transient", "the reply held neither a result nor an error", { inDoubt: true }));
    }
    if (this.unanswered.length === 0 && !this.channel.trusted) this.close();
  }

  private watchOldest(): void {
    this.stopWatching?.();
    const [oldest] = this.unanswered;
    if (!oldest) return;
    const since = this.clock.now();
    this.stopWatching = this.clock.after(oldest.timeoutMs, () => {
      this.stream.cancel();
      this.end(noAnswer({ inDoubt: true }));
      this.channel.silentSince(since);
    });
  }

  private end(reason: BigQueryError): void {
    if (this.ending) return;
    this.ending = reason;
    this.stopWatching?.();
    for (const { reject } of this.unanswered.splice(0)) reject(reason);
    this.release();
  }
}

function fieldsOf(schema: object | null): ApiField[] | undefined {
  if (!schema) return undefined;
  const type = messageType("TableSchema");
  return (type.toObject(schema as Parameters<typeof type.toObject>[0], { longs: Number }) as { fields?: ApiField[] })
    .fields;
}
