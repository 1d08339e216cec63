import { setTimeout } from "node:timers/promises";
import {
  type handleUnaryCall,
  type Metadata,
  Server,
  ServerCredentials,
  type ServerDuplexStream,
  status,
} from "@grpc/grpc-js";
import { messageType, WRITE_SERVICE } from "../../../bigquery/rows/protocol";
import type { Fault, Faults, Method } from "../faults";
import { type AppendRequest, AppendSession } from "./append-session";
import { RpcError } from "./rpc-error";
import { type Streams, tableIdIn } from "./streams";

const MAX_RECORDED_CALLS = 5000;
const NEVER = new Promise<never>(() => {});

/** A call as the server saw it, for tests. */
export interface SeenCall {
  method: Method;
  metadata: ReturnType<Metadata["getMap"]>;
  /** The client's address and port, which tell its sockets apart. */
  peer: string;
  table: string;
  /** The number of rows in each request. */
  requests: number[];
  /** How many requests have arrived, whether or not their turn has come. */
  received: number;
  open: boolean;
}

export interface TlsIdentity {
  key: Buffer;
  cert: Buffer;
}

/** The Storage Write API over real gRPC. */
export class WriteServer {
  readonly calls: SeenCall[] = [];
  private readonly server = new Server({ "grpc.max_receive_message_length": -1, "grpc-node.max_session_memory": 1024 });
  private readonly openCalls = new Map<SeenCall, (error: RpcError) => void>();

  constructor(
    private readonly streams: Streams,
    private readonly faults: Faults,
  ) {
    this.unary("GetWriteStream", "WriteStream", streams.get.bind(streams));
    this.unary("CreateWriteStream", "WriteStream", streams.create.bind(streams));
    this.unary("FinalizeWriteStream", "FinalizeWriteStreamResponse", streams.finalize.bind(streams));
    this.unary("BatchCommitWriteStreams", "BatchCommitWriteStreamsResponse", streams.commit.bind(streams));
    this.register("AppendRows", "AppendRowsResponse", "bidi", this.appendRows.bind(this));
  }

  listen(tls: TlsIdentity | undefined): Promise<number> {
    const credentials = tls
      ? ServerCredentials.createSsl(null, [{ private_key: tls.key, cert_chain: tls.cert }])
      : ServerCredentials.createInsecure();
    return new Promise((resolve, reject) => {
      this.server.bindAsync("127.0.0.1:0", credentials, (error, port) => (error ? reject(error) : resolve(port)));
    });
  }

  /** Ends every open AppendRows call, as the service ends an idle one. */
  endCalls(code: status = status.ABORTED): void {
    for (const end of this.openCalls.values()) end(new RpcError(code, "Closing the stream because it is inactive."));
  }

  close(): void {
    this.server.forceShutdown();
  }

  private register(method: Method, reply: string, kind: string, handler: unknown): void {
    const [requestType, replyType] = [messageType(`${method}Request`), messageType(reply)];
    this.server.register(
      `/${WRITE_SERVICE}/${method}`,
      handler as handleUnaryCall<object, object>,
      (message: object) => Buffer.from(replyType.encode(message).finish()),
      (bytes) => ({ ...requestType.toObject(requestType.decode(bytes), { longs: Number }), size: bytes.length }),
      kind,
    );
  }

  private record(method: Method, call: { metadata: Metadata; getPeer(): string }): SeenCall {
    const seen = {
      method,
      metadata: call.metadata.getMap(),
      peer: call.getPeer(),
      table: "",
      requests: [],
      received: 0,
      open: false,
    };
    this.calls.push(seen);
    if (this.calls.length > MAX_RECORDED_CALLS) this.calls.shift();
    return seen;
  }

  /** The service routes by this header, and without it answers as if the table were not there. */
  private admit(seen: SeenCall, key: string, resource: string): void {
    seen.table = tableIdIn(resource);
    if (this.faults.acceptToken?.(seen.metadata.authorization as string | undefined) === false) {
      throw new RpcError(status.UNAUTHENTICATED, "Request had invalid authentication credentials.");
    }
    const routing = new URLSearchParams(String(seen.metadata["x-goog-request-params"] ?? ""));
    if (routing.get(key) !== resource) throw new RpcError(status.NOT_FOUND, "Cannot route on empty project id");
  }

  private unary<Request>(method: Method, reply: string, handle: (request: Request) => object): void {
    const handler: handleUnaryCall<Request & { name?: string; parent?: string }, object> = async (call, respond) => {
      try {
        const { request } = call;
        const seen = this.record(method, call);
        this.admit(seen, request.name ? "name" : "parent", request.name ?? request.parent ?? "");
        const fault = this.faults.next(method, seen.table);
        await fault?.until;
        if (!fault || fault.kind === "hold") return respond(null, await handle(request));
        if (fault.afterStoring) await handle(request);
        if (fault.kind === "silence") return;
        // A commit can fail under status OK.
        if (fault.kind !== "reply" || method !== "BatchCommitWriteStreams") throw RpcError.injected(fault);
        respond(null, {
          streamErrors: fault.storageError ? [{ code: fault.storageError, errorMessage: fault.message }] : [],
        });
      } catch (error) {
        respond(RpcError.from(error).asStatus());
      }
    };
    this.register(method, reply, "unary", handler);
  }

  private appendRows(call: ServerDuplexStream<AppendRequest, object>): void {
    const seen = Object.assign(this.record("AppendRows", call), { open: true });
    const session = new AppendSession(this.streams, this.faults, seen);
    const end = (error?: RpcError): void => {
      if (!seen.open) return;
      seen.open = false;
      this.openCalls.delete(seen);
      if (error) call.emit("error", error.asStatus());
      else call.end();
    };
    this.openCalls.set(seen, end);

    let replied: Promise<unknown> | undefined;
    const send = (reply: object): void => {
      const { latencyMs } = this.faults;
      if (latencyMs === 0 && !replied) call.write(reply);
      else replied = Promise.all([replied, setTimeout(latencyMs)]).then(() => seen.open && call.write(reply));
    };

    const answer = async (request: AppendRequest): Promise<void> => {
      if (!seen.open) return;
      if (seen.requests.length === 0) this.admit(seen, "write_stream", request.writeStream ?? "");
      seen.requests.push(request.protoRows?.rows?.serializedRows?.length ?? 0);
      if (seen.requests.length > MAX_RECORDED_CALLS) seen.requests.shift();
      session.introduce(request);
      const fault = this.faults.next("AppendRows", tableIdIn(session.streamName));
      await fault?.until;
      const goesWell = !fault || fault.kind === "hold" || fault.kind === "endAfterReply";
      const reply = goesWell || fault.afterStoring ? await session.append(request) : undefined;
      if (fault?.kind === "silence") await NEVER;
      if (seen.open && fault?.kind !== "end")
        send(goesWell && reply ? reply : { error: RpcError.injected(fault as Fault).inReply() });
      if (fault?.kind === "endAfterReply") await replied;
      if (fault?.kind === "end" || fault?.kind === "endAfterReply") throw RpcError.injected(fault);
    };

    let turn: Promise<void> = Promise.resolve();
    call.on("data", (request: AppendRequest) => {
      seen.received++;
      turn = turn.then(() => answer(request)).catch((error: unknown) => end(RpcError.from(error)));
    });
    call.on("end", () => void turn.then(() => replied).then(() => end()));
    call.on("cancelled", () => end());
  }
}
