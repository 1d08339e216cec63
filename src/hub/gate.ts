import type { IncomingHttpHeaders } from "node:http";
import { Refusal } from "../common/refusal";
import type { ActionEndpoint } from "../config/endpoints";
import { type LookerRequest, parseRequest } from "../looker/request";
import { matchesAny, type Tokens, tokenDigest } from "./tokens";

export function headerTokens({ authorization = "" }: IncomingHttpHeaders): string[] {
  const [, inQuotes, bare] = /^Token\s+token=(?:"(.+)"|([^\s"]+))$/i.exec(authorization.trim()) ?? [];
  const token = inQuotes ?? bare;
  return token === undefined ? [] : [token];
}

export function unauthorized(): Refusal {
  return new Refusal(
    "unauthorized",
    "The token is missing or wrong. Ask a Looker admin to enter it under Admin > Platform > Actions, in this hub's Configure Authorization. For an action in LookML, it goes in the hidden user attribute, usually writeback_token.",
  );
}

/** Decides who gets in. Only tokens count: never the User-Agent, nor the shape of a request. */
export class Gate {
  private readonly webhookDigests: Buffer[];

  constructor(
    readonly tokens: Tokens,
    webhookToken: string | undefined,
  ) {
    this.webhookDigests = webhookToken ? [tokenDigest(webhookToken)] : [];
  }

  /** Answers without waiting, so false may only mean "not yet known". */
  knows(headers: IncomingHttpHeaders): boolean {
    return headerTokens(headers).some((token) => this.tokens.knows(token));
  }

  hasHeaderToken(headers: IncomingHttpHeaders): Promise<boolean> {
    return this.tokens.acceptsAny(headerTokens(headers));
  }

  async requireHeaderToken(headers: IncomingHttpHeaders): Promise<void> {
    if (!(await this.hasHeaderToken(headers))) throw unauthorized();
  }

  /** Whether the headers alone let a request in. If not, a `lookml` trigger may still bring a token in its body. */
  async admitsHeaders(action: ActionEndpoint, headers: IncomingHttpHeaders): Promise<boolean> {
    if (await this.hasHeaderToken(headers)) return true;
    if (!action.triggers.includes("lookml")) throw unauthorized();
    return action.trustWebhookToken && matchesAny(this.webhookDigests, String(headers["x-looker-webhook-token"] ?? ""));
  }

  async admitBody(body: Buffer): Promise<LookerRequest> {
    let request: LookerRequest;
    try {
      request = parseRequest(body);
    } catch {
      throw unauthorized();
    }
    if (request.hubToken !== undefined && (await this.tokens.acceptsAny([request.hubToken]))) return request;
    throw unauthorized();
  }
}
