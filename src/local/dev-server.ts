import { once } from "node:events";
import { mkdirSync } from "node:fs";
import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { http } from "@google-cloud/functions-framework";
import { getTestServer } from "@google-cloud/functions-framework/testing";
import { tableName } from "../bigquery/table-ref";
import { loadConfig } from "../config";
import { guardFunctionServer } from "../hub/framework";
import { tokensIn } from "../hub/tokens";
import { type Environment, readSettings } from "../settings";
import { LocalBigQuery } from "./bigquery";
import { curlLine } from "./curl-line";
import { LiveHub } from "./live-hub";
import { variablesFor } from "./local-tables";
import { comesFromAnotherSite, Playground } from "./playground/routes";
import { samplesOf } from "./playground/snapshot";

const LOCAL_TOKEN = "local-token";

interface DevOptions {
  port: number;
  dataFolder: string;
  env: Environment;
  say(line: string): void;
}

type Handler = (request: IncomingMessage, response: ServerResponse) => unknown;

/** functions-framework's own server. Its command line cannot be told to listen on loopback only. */
async function listen(port: number, handler: Handler): Promise<Server> {
  guardFunctionServer();
  http("httpHandler", handler);
  const server = getTestServer("httpHandler");
  await once(server.listen(port, "127.0.0.1"), "listening").catch((error: NodeJS.ErrnoException) => {
    const problem =
      error.code === "EADDRINUSE"
        ? "is in use. Stop what is using it, or choose"
        : `cannot be used (${error.code}). Choose`;
    throw new Error(`Port ${port} ${problem} another, as with PORT=${port + 1}.`);
  });
  return server;
}

/** Everything that `dev` runs, in one process. */
export class DevServer {
  readonly url: string;
  private readonly hub: LiveHub;
  private readonly playground: Playground;
  private readonly secret: string;
  private readonly ownSecret: boolean;
  private logging = false;

  private constructor(
    private readonly server: Server,
    private readonly local: LocalBigQuery,
    private readonly options: DevOptions,
  ) {
    const { configPath, secret } = readSettings(options.env);
    this.url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    this.ownSecret = secret.tokens !== undefined;
    this.secret = secret.tokens ?? LOCAL_TOKEN;
    const env = { ...options.env, LOOKER_SECRET: this.secret, ...variablesFor(local) };
    this.hub = new LiveHub(configPath, local, env, (entry) => this.logging && options.say(JSON.stringify(entry)));
    this.playground = new Playground(this.hub, local, tokensIn(this.secret)[0] ?? "");
  }

  static async start(options: DevOptions): Promise<DevServer> {
    // A mistake in the file is told before anything is opened.
    const { configPath, environment } = readSettings(options.env);
    loadConfig(configPath, environment);
    let ready: (dev: DevServer) => void = () => {};
    const started = new Promise<DevServer>((resolve) => (ready = resolve));
    const server = await listen(options.port, async (request, response) => (await started).handle(request, response));
    let local: LocalBigQuery | undefined;
    try {
      mkdirSync(options.dataFolder, { recursive: true });
      local = await LocalBigQuery.start({ path: join(options.dataFolder, "bigquery.duckdb") });
      const dev = new DevServer(server, local, options);
      await dev.hub.load();
      dev.hub.watch(() => options.say(dev.hub.mistake ?? ["Reloaded.", ...dev.notes].join("\n")));
      ready(dev);
      return dev;
    } catch (error) {
      server.close().closeAllConnections();
      await local?.close();
      throw error;
    }
  }

  async welcome(): Promise<string> {
    const { url, hub, local } = this;
    const tokens = tokensIn(this.secret);
    const [action] = hub.current.config.actions;
    const variable = tokens.length > 1 ? '$(echo "$LOOKER_SECRET" | head -n 1)' : "$LOOKER_SECRET";
    const header = this.ownSecret
      ? `"Authorization: Token token=\\"${variable}\\""`
      : `'Authorization: Token token="${LOCAL_TOKEN}"'`;
    const samples = await samplesOf(hub.current.config, local, hub.current.sampleFiles);
    const curl = action && (await curlLine({ url, token: tokens[0], header }, action, samples, local));
    this.logging = true;
    return [
      `The hub is running at ${url}, with its tables in ${this.options.dataFolder}.`,
      ...this.notes,
      ...(tokens.length === 0 ? ["Note: LOOKER_SECRET is set but empty, so no one is let in. Unset it."] : []),
      `\nTry it in the playground:\n  ${url}/playground`,
      `\nOr store a row:\n  ${curl}`,
      `\nThen see the table:\n  ${url}/playground/tables/${action && encodeURI(tableName(action.table))}`,
      "\nCtrl-C stops it.",
    ].join("\n");
  }

  async close(): Promise<void> {
    this.server.close().closeAllConnections();
    this.hub.close();
    await this.local.close();
  }

  private get notes(): string[] {
    return this.hub.current.notes.map((note) => `Note: ${note}`);
  }

  private handle(request: IncomingMessage, response: ServerResponse): Promise<void> {
    // The local token is no secret, so other sites are kept from the hub's own routes too.
    const forPlayground = /^\/playground([/?]|$)/.test(request.url ?? "") || comesFromAnotherSite(request);
    return forPlayground ? this.playground.handle(request, response) : this.hub.handle(request, response);
  }
}
