import { createHmac, timingSafeEqual } from "node:crypto";
import { tableName } from "../../bigquery/table-ref";
import type { Clock } from "../../common/clock";
import { Refusal } from "../../common/refusal";
import type { ActionConfig } from "../../config/model";
import { type Tokens, tokenDigest } from "../tokens";

const LIFE_MS = 15 * 60_000;
const RENEWABLE_MS = 8 * 60 * 60_000;

/** What a ticket says. Anyone can read it, and only a holder of the token can write it. */
interface Claims {
  attributes: [name: string, value: string][];
  issuedAt: number;
  expiresAt: number;
}

export interface Ticket {
  attributes: Map<string, string>;
  /** The key that seals this action's cursors. The user never sees it. */
  cursorKey: Buffer;
  /** Issues a new ticket, which expires with the same token and no later than 8 hours after the first. */
  renewed(): { ticket: string; expiresInSeconds: number };
}

export function ticketRefusal(): Refusal {
  return new Refusal("unauthorized", "This grid's ticket is missing or has expired. Open the grid again from Looker.");
}

/** Signs and checks the tickets of one action's grid. No instance needs to remember one. */
export class Tickets {
  constructor(
    private readonly action: ActionConfig,
    private readonly tokens: Tokens,
    private readonly clock: Clock,
  ) {}

  /** `token` is a hub token that has been accepted. */
  issue(token: string, attributes: Claims["attributes"]): string {
    const now = this.clock.now();
    return this.signed(tokenDigest(token), { attributes, issuedAt: now, expiresAt: now + LIFE_MS });
  }

  /** Throws a Refusal for any but a live ticket of this action. */
  async admit(authorization = ""): Promise<Ticket> {
    const [, payload, signature] = /^Bearer +([\w-]+)\.([\w-]{43})$/i.exec(authorization.trim()) ?? [];
    if (!payload || !signature) throw ticketRefusal();
    const digest = await this.tokens.find((one) =>
      timingSafeEqual(Buffer.from(this.signature(one, payload)), Buffer.from(signature)),
    );
    const claims = digest && (JSON.parse(Buffer.from(payload, "base64url").toString()) as Claims);
    if (!digest || !claims || this.clock.now() >= claims.expiresAt) throw ticketRefusal();
    return {
      attributes: new Map(claims.attributes),
      cursorKey: this.keyFor("cursor", digest),
      renewed: () => {
        const now = this.clock.now();
        const expiresAt = Math.min(now + LIFE_MS, claims.issuedAt + RENEWABLE_MS);
        return {
          ticket: this.signed(digest, { ...claims, expiresAt }),
          expiresInSeconds: Math.floor((expiresAt - now) / 1000),
        };
      },
    };
  }

  private signed(digest: Buffer, claims: Claims): string {
    const payload = Buffer.from(JSON.stringify(claims)).toString("base64url");
    return `${payload}.${this.signature(digest, payload)}`;
  }

  /** Each action has a key of its own. The table is part of it, since two hubs may share a token and a name. */
  private keyFor(use: "ticket" | "cursor", digest: Buffer): Buffer {
    return createHmac("sha256", digest)
      .update(`grid ${use}\n${this.action.name}\n${tableName(this.action.table)}`)
      .digest();
  }

  private signature(digest: Buffer, payload: string): string {
    return createHmac("sha256", this.keyFor("ticket", digest)).update(payload).digest("base64url");
  }
}
