import type { Action } from "../actions/action";
import type { Clock } from "../common/clock";
import type { Finding } from "../common/finding";
import { RecentResults } from "../common/recent-results";
import { Refusal } from "../common/refusal";
import { checkTables, type TableHealth } from "../diagnostics";
import { unauthorized } from "./gate";
import { publicUrlFinding } from "./public-url";
import type { Tokens } from "./tokens";

const CHECK_MS = 8000;
/** The public report is cached, so that strangers cannot spend the project's quota. */
const PUBLIC_CACHE_MS = 30_000;

const PUBLIC_WARNING: Finding = {
  problem: "A webhook cannot be called.",
  fix: "Send the token to see which, and why.",
};

export interface StatusCheck {
  check: "secret" | "public_url" | "table";
  ok: boolean;
  table?: string;
  action?: string;
  cause?: string;
  fix?: string;
}

export interface StatusReport {
  ok: boolean;
  checks: StatusCheck[];
  /** These fail no check. The list is absent if there are none. */
  warnings?: Finding[];
}

function checkResultOf(finding: Finding | undefined): Pick<StatusCheck, "ok" | "cause" | "fix"> {
  return { ok: !finding, cause: finding?.problem, fix: finding?.fix };
}

/** Answers /status. */
export class Status {
  private readonly recent: RecentResults<TableHealth[]>;

  constructor(
    private readonly actions: Action[],
    private readonly tokens: Tokens,
    private readonly clock: Clock,
    private readonly warnings: Finding[],
  ) {
    this.recent = new RecentResults(clock, { keepMs: PUBLIC_CACHE_MS, maxEntries: 1 });
  }

  /** `causes` is for the log: with an unreadable secret, no token can ask for them. */
  async report(offered: string[], publicUrl: string): Promise<{ report: StatusReport; causes: string }> {
    let secret: Finding | undefined;
    const trusted = await this.tokens.acceptsAny(offered).catch((error: unknown) => {
      if (!(error instanceof Refusal)) throw error;
      secret = { problem: error.options.detail ?? error.message, fix: "" };
      return false;
    });
    if (offered.length > 0 && !trusted && !secret) throw unauthorized();

    const check = async (): Promise<TableHealth[]> => {
      const deadline = this.clock.now() + CHECK_MS;
      return (
        await Promise.all(this.actions.map(({ actionTable }) => checkTables(actionTable, trusted, deadline)))
      ).flat();
    };
    const tables = await (trusted ? check() : this.recent.get("", check));
    const all: StatusCheck[] = [
      { check: "secret", ...checkResultOf(secret) },
      { check: "public_url", ...checkResultOf(publicUrlFinding(publicUrl)) },
      ...tables.map(({ table, action, finding }) => ({
        check: "table" as const,
        table,
        action,
        ...checkResultOf(finding),
      })),
    ];
    const warnings = trusted ? this.warnings : [PUBLIC_WARNING];
    return {
      report: {
        ok: all.every(({ ok }) => ok),
        checks: trusted ? all : all.map(({ check, ok }) => ({ check, ok })),
        warnings: this.warnings.length > 0 ? warnings : undefined,
      },
      causes: all.flatMap(({ cause }) => cause ?? []).join(" "),
    };
  }
}
