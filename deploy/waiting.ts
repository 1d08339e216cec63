import type { Clock } from "../src/common/clock";

/** Google gives about two minutes for a grant to apply, and sometimes seven or more. */
const LIMIT_MS = 10 * 60_000;
const FIRST_PAUSE_MS = 250;
const LONGEST_PAUSE_MS = 30_000;

/** One wait for a change to spread through Google Cloud. */
export class WaitingPlan {
  private readonly start: number;
  private pauseMs = FIRST_PAUSE_MS;

  constructor(
    private readonly clock: Clock,
    private readonly say: (line: string) => void,
  ) {
    this.start = clock.now();
  }

  /** Says why and for how long it has waited, and pauses. Resolves with false once the time is up. */
  async more(reason: string): Promise<boolean> {
    const waited = this.clock.now() - this.start;
    if (waited >= LIMIT_MS) {
      this.say(`  ${reason} Giving up after ${minutes(waited)}.`);
      return false;
    }
    this.say(`  ${reason} Waiting (${minutes(waited)} of at most ${minutes(LIMIT_MS)})...`);
    await this.clock.sleep(this.pauseMs);
    this.pauseMs = Math.min(this.pauseMs * 3, LONGEST_PAUSE_MS);
    return true;
  }
}

function minutes(ms: number): string {
  const seconds = Math.floor(ms / 1000);
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

/** A failure that passes by itself. */
export interface Delay {
  sign: RegExp;
  reason: string;
}

export const NEW_ACCOUNT: Delay = {
  sign: /service account \S+ (does not exist|was not found)|unknown service account/i,
  reason: "The new service account is not known everywhere yet.",
};

export const NEW_ROLE: Delay = {
  sign: /\brole\b.*(does not exist|is not supported for this resource)/i,
  reason: "The new role is not known everywhere yet.",
};

export const API_OFF: Delay = {
  sign: /SERVICE_DISABLED|has not been used in project|API \[\S+\] not enabled/,
  reason: "An API that was just enabled does not answer yet.",
};
