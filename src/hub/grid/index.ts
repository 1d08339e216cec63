import type { Action } from "../../actions/action";
import { answerCall } from "../../actions/grid";
import { rolesOf } from "../../actions/grid/roles";
import type { Clock } from "../../common/clock";
import type { GridCall } from "../../common/grid-protocol";
import type { JsonObject } from "../../common/json";
import { isBlank, textAt } from "../../common/json";
import { folded } from "../../common/letter-case";
import { Refusal } from "../../common/refusal";
import { userAttributesOfRules } from "../../config/declaration";
import { gridAttributes } from "../../config/endpoints";
import type { ActionConfig, HubConfig } from "../../config/model";
import type { FormField } from "../../looker/replies";
import type { LookerRequest } from "../../looker/request";
import { Send } from "../../looker/send";
import { type Bodies, checkBodyHeaders, discardBody } from "../body";
import type { Exchange } from "../exchange";
import { headerTokens } from "../gate";
import type { Tokens } from "../tokens";
import { CallLimits } from "./call-limits";
import { cursorSeal } from "./cursors";
import type { GridPage } from "./page";
import { loadPage } from "./page";
import { Tickets } from "./tickets";

/** A save of 50,000 cells, each with its key and what was seen, fits in this. */
const MAX_CALL_BYTES = 16 * 1024 * 1024;

export interface GridParts {
  config: HubConfig;
  tokens: Tokens;
  bodies: Bodies;
  clock: Clock;
  micros(): number;
  announce(exchange: Exchange, action: ActionConfig, send: Send): Promise<void>;
}

/** The routes of every grid. They load when the first is asked for. */
export class GridRoutes {
  private readonly limits: CallLimits;
  private page: Promise<GridPage> | undefined;

  constructor(private readonly parts: GridParts) {
    this.limits = new CallLimits(parts.clock);
  }

  /** The form of `<name>-grid`, for a request whose Authorization has been accepted. With no user, it gives no ticket. */
  form({ request }: Exchange, { config }: Action, send: Send | undefined, hubUrl: string): FormField[] {
    const url = `${hubUrl}/${config.path}/grid`;
    let ticket = "";
    if (send) {
      rolesOf(config, send, this.parts.config.listAttributes);
      for (const name of userAttributesOfRules(config)) send.userAttribute(name);
      const attributes = gridAttributes(config).flatMap((name): [string, string][] => {
        const value = textAt(send.request.params, name);
        return value === undefined ? [] : [[name, value]];
      });
      ticket = this.ticketsOf(config).issue(headerTokens(request.headers)[0] as string, attributes);
      if (!isBlank(send.request.formParams.get("_grid")))
        return [{ name: "ticket", label: "Ticket", type: "string", required: false, default: ticket }];
    }
    const link = ticket ? `${url}#${ticket}` : url;
    return [
      { name: "open", label: "Open the grid", type: "oauth_link", required: false, oauth_url: link },
      {
        name: "link",
        label: "Link",
        description:
          "If no button shows, copy this into your browser within 15 minutes. It lets anyone act as you, so do not share it.",
        type: "string",
        required: false,
        default: link,
      },
    ];
  }

  async servePage(exchange: Exchange): Promise<void> {
    const { headers } = exchange.request;
    await discardBody(exchange.request);
    this.page ??= loadPage();
    const page = await this.page;
    if (headers["if-none-match"] === page.headers.etag) return exchange.send(304, page.headers, undefined);
    const gzips = /\bgzip\b(?!;\s*q=0(\.0*)?\s*(,|$))/.test(String(headers["accept-encoding"]));
    exchange.send(
      200,
      gzips ? { ...page.headers, "content-encoding": "gzip" } : page.headers,
      gzips ? page.gzipped : page.plain,
    );
  }

  async serveCall(exchange: Exchange, action: Action, call: GridCall): Promise<void> {
    const { request, times } = exchange;
    const { bodies, micros } = this.parts;
    if (this.answersPreflight(exchange)) return;
    if (request.method !== "POST") throw new Refusal("method_not_allowed", "Use POST.");
    checkBodyHeaders(request);
    const arrived = micros();
    const ticket = await this.ticketsOf(action.config).admit(request.headers.authorization);
    await this.limits.within(folded(ticket.attributes.get("email") ?? ""), async () => {
      if (Number(request.headers["content-length"]) > MAX_CALL_BYTES) throw tooLarge();
      const body = await times.during("looker", bodies.read(request, MAX_CALL_BYTES)).catch((error: unknown) => {
        throw error instanceof Refusal && error.code === "body_too_large" ? tooLarge() : error;
      });
      try {
        const send = new Send(action.config.name, requestOf(ticket.attributes), body, undefined, arrived, times);
        exchange.receipt = () => send.receipt;
        const roles = rolesOf(action.config, send, this.parts.config.listAttributes);
        if (call === "renew") return exchange.reply(200, ticket.renewed(), { outcome: "ok" });
        const caller = { roles, cursors: cursorSeal(ticket.cursorKey) };
        const { reply, ...summary } = await times.follow(() => answerCall(action, call, send, caller, body));
        if (action.config.notify && send.effect) await this.parts.announce(exchange, action.config, send);
        exchange.reply(200, reply, summary);
      } finally {
        bodies.release(body);
      }
    });
  }

  private ticketsOf(action: ActionConfig): Tickets {
    return new Tickets(action, this.parts.tokens, this.parts.clock);
  }

  /** Only Looker's own page may call from another origin: an extension's calls are made there. */
  private answersPreflight(exchange: Exchange): boolean {
    const { headers, method } = exchange.request;
    const isLooker = this.parts.config.lookerOrigins.includes(headers.origin ?? "");
    exchange.addHeaders({ vary: "origin", "cache-control": "no-store", "x-content-type-options": "nosniff" });
    if (isLooker) exchange.addHeaders({ "access-control-allow-origin": headers.origin });
    if (method !== "OPTIONS") return false;
    const granted = {
      "access-control-allow-methods": "POST",
      "access-control-allow-headers": "authorization, content-type",
      "access-control-max-age": "7200",
    };
    exchange.send(204, isLooker ? granted : {}, undefined);
    return true;
  }
}

function tooLarge(): Refusal {
  return new Refusal(
    "body_too_large",
    `A call takes at most ${MAX_CALL_BYTES / 1024 / 1024} MiB. Save fewer cells at a time.`,
  );
}

/** The user is the ticket's, whatever the body says. */
function requestOf(params: JsonObject): LookerRequest {
  return {
    empty: false,
    type: "grid",
    params,
    formParams: new Map(),
    hubToken: undefined,
    plan: null,
    attachment: undefined,
  };
}
