import { type ClientUnaryCall, Metadata } from "@grpc/grpc-js";
import { type Clock, within } from "../../../common/clock";
import type { Credentials } from "../../credentials";
import { BigQueryError, noAnswer } from "../../errors";
import { messageType, WRITE_SERVICE } from "../../rows/protocol";
import type { ApiField } from "../../schema";
import { AppendCall } from "./append-call";
import { Channel, type Endpoint } from "./channel";
import { callFailure, type StorageError } from "./statuses";

export interface WriteStream {
  name: string;
  commitTime?: object;
  tableSchema?: { fields?: ApiField[] };
}

interface Methods {
  GetWriteStream: [{ name: string; view: number }, WriteStream];
  CreateWriteStream: [{ parent: string; writeStream: { type: number } }, WriteStream];
  FinalizeWriteStream: [{ name: string }, { rowCount?: number }];
  BatchCommitWriteStreams: [
    { parent: string; writeStreams: string[] },
    { commitTime?: object; streamErrors?: StorageError[] },
  ];
}

export const FULL_VIEW = 2;
export const STREAM_TYPES = { committed: 1, pending: 2 };

/** The way to the Write API that all tables share: one channel at a time, replaced when it cannot be trusted. */
export class Connection {
  private channel: Channel | undefined;
  private closed = false;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly credentials: Credentials,
    readonly clock: Clock,
  ) {}

  async call<M extends keyof Methods>(method: M, request: Methods[M][0], timeoutMs: number): Promise<Methods[M][1]> {
    const startedAt = this.clock.now();
    const [key, resource] = "name" in request ? ["name", request.name] : ["parent", request.parent];
    const { channel, metadata, release } = await this.prepare(`${key}=${encodeURIComponent(resource)}`, timeoutMs);
    const requestType = messageType(`${method}Request`);
    const replyType = messageType(
      method === "GetWriteStream" || method === "CreateWriteStream" ? "WriteStream" : `${method}Response`,
    );
    const sentAt = this.clock.now();
    let call: ClientUnaryCall | undefined;
    const reply = new Promise<Methods[M][1]>((resolve, reject) => {
      call = channel.client.makeUnaryRequest(
        `/${WRITE_SERVICE}/${method}`,
        (message: object) => requestType.encode(message).finish() as Buffer,
        (bytes) => replyType.toObject(replyType.decode(bytes), { longs: Number }) as Methods[M][1],
        request,
        metadata,
        (error, answer) => {
          if (error || !answer) return reject(error ? this.noted(callFailure(error)) : noAnswer());
          channel.heard();
          resolve(answer);
        },
      );
    });
    return within(this.clock, timeoutMs - (sentAt - startedAt), reply, () => {
      call?.cancel();
      channel.silentSince(sentAt);
      return noAnswer({ inDoubt: true });
    }).finally(release);
  }

  async openAppends(stream: string, timeoutMs: number): Promise<AppendCall> {
    // The service wants this value unescaped, but a header holds only ASCII.
    const routing = `write_stream=${stream.replace(/[^!-~]+/gu, encodeURIComponent)}`;
    const { channel, metadata, release } = await this.prepare(routing, timeoutMs);
    try {
      return new AppendCall(channel, metadata, this.clock, (error) => this.noted(error));
    } finally {
      release();
    }
  }

  close(): void {
    this.closed = true;
    this.channel?.retire();
  }

  private noted(error: BigQueryError): BigQueryError {
    if (error.kind === "unauthenticated") this.credentials.forget();
    return error;
  }

  private async prepare(
    routing: string,
    timeoutMs: number,
  ): Promise<{ channel: Channel; metadata: Metadata; release(): void }> {
    if (this.closed) throw new BigQueryError("refused", "the hub is shutting down");
    if (!this.channel?.trusted) {
      this.channel?.retire();
      this.channel = new Channel(this.endpoint, this.clock);
    }
    const { channel } = this;
    const release = channel.hold();
    try {
      const ready = Promise.all([this.credentials.headers(), channel.ready(this.endpoint.host)]);
      const startedAt = this.clock.now();
      const [headers] = await within(this.clock, timeoutMs, ready, () => {
        channel.silentSince(startedAt);
        // The library would wait on a stuck request for a token for good.
        this.credentials.forget();
        return noAnswer();
      });
      const metadata = new Metadata();
      for (const [name, value] of Object.entries(headers)) metadata.set(name, value);
      metadata.set("x-goog-request-params", routing);
      return { channel, metadata, release };
    } catch (error) {
      release();
      throw error;
    }
  }
}
