import type { Socket } from "node:net";
import { ChannelCredentials, Client, connectivityState } from "@grpc/grpc-js";
import type { Clock } from "../../../common/clock";
import { BigQueryError } from "../../errors";

/** Well under the ten minutes after which the service ends a call and Cloud Run drops a connection. */
export const IDLE_MS = 120_000;

export interface Endpoint {
  host: string;
  tls: boolean;
}

type Connector = ReturnType<ChannelCredentials["_createSecureConnector"]>;

/** Reveals a channel's sockets. Closing a channel waits for the peer's goodbye, which a dead peer never sends. */
class WatchingCredentials extends ChannelCredentials {
  constructor(
    private readonly inner: ChannelCredentials,
    private readonly onSocket: (socket: Socket) => void,
  ) {
    super();
  }

  _isSecure(): boolean {
    return this.inner._isSecure();
  }

  _equals(other: ChannelCredentials): boolean {
    return other === this;
  }

  _createSecureConnector(...settings: Parameters<ChannelCredentials["_createSecureConnector"]>): Connector {
    const connector = this.inner._createSecureConnector(...settings);
    const connect = connector.connect.bind(connector);
    connector.connect = (socket) => {
      this.onSocket(socket);
      return connect(socket);
    };
    return connector;
  }
}

/** One gRPC channel. Once retired it takes no new work, and it is destroyed when its last user lets go. */
export class Channel {
  readonly client: Client;
  private readonly sockets = new Set<Socket>();
  private readonly idleUsers = new Set<() => void>();
  private users = 0;
  private state: "open" | "retired" | "destroyed" = "open";
  private heardAt: number;

  constructor(
    { host, tls }: Endpoint,
    private readonly clock: Clock,
  ) {
    this.heardAt = clock.now();
    const credentials = tls ? ChannelCredentials.createSsl() : ChannelCredentials.createInsecure();
    this.client = new Client(host, new WatchingCredentials(credentials, (socket) => this.watch(socket)), {
      // Otherwise a new channel would be handed the old one's socket.
      "grpc.use_local_subchannel_pool": 1,
      "grpc.enable_channelz": 0,
      "grpc.enable_retries": 0,
      "grpc.service_config_disable_resolution": 1,
      "grpc.enable_http_proxy": tls ? 1 : 0,
      "grpc.max_receive_message_length": 64 * 1024 * 1024,
      // grpc-js resets streams past 10 MB of unsent data, and the queues above already bound it.
      "grpc-node.max_session_memory": 512,
    });
  }

  /** Timers stall while Cloud Run throttles an instance, so idleness is judged at the moment of use. */
  get trusted(): boolean {
    return this.state === "open" && this.clock.now() - this.heardAt < IDLE_MS;
  }

  heard(): void {
    this.heardAt = this.clock.now();
  }

  /** A call sent at `sentAt` got no answer. If no other call got one either, the socket is taken for dead. */
  silentSince(sentAt: number): void {
    if (this.heardAt <= sentAt) this.retire();
  }

  /** Keeps the channel alive until the returned function is called. `onRetired` asks the user to let go soon. */
  hold(onRetired?: () => void): () => void {
    this.users++;
    if (onRetired) this.idleUsers.add(onRetired);
    let held = true;
    return () => {
      if (!held) return;
      held = false;
      this.users--;
      if (onRetired) this.idleUsers.delete(onRetired);
      this.destroyIfUnused();
    };
  }

  retire(): void {
    if (this.state !== "open") return;
    this.state = "retired";
    for (const onRetired of [...this.idleUsers]) onRetired();
    this.destroyIfUnused();
  }

  /** Connects first, so that a request is in doubt only if it really left. */
  async ready(host: string): Promise<void> {
    const channel = this.client.getChannel();
    for (;;) {
      const state = this.state === "destroyed" ? connectivityState.SHUTDOWN : channel.getConnectivityState(true);
      if (state === connectivityState.READY) return;
      if (state === connectivityState.TRANSIENT_FAILURE || state === connectivityState.SHUTDOWN) {
        // A new channel tries at once; this one would back off for up to two minutes.
        this.retire();
        throw new BigQueryError("transient", `UNAVAILABLE: no connection could be made to ${host}`);
      }
      await new Promise((resolve) => channel.watchConnectivityState(state, Infinity, resolve));
    }
  }

  private watch(socket: Socket): void {
    this.sockets.add(socket);
    socket.once("close", () => this.sockets.delete(socket));
    if (this.state === "destroyed") socket.destroy();
  }

  private destroyIfUnused(): void {
    if (this.state !== "retired" || this.users > 0) return;
    this.state = "destroyed";
    this.client.close();
    // A turn later, so that a live peer still gets the end of each call.
    setImmediate(() => {
      for (const socket of this.sockets) socket.destroy();
    });
  }
}
