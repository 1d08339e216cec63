import type { Clock } from "../../common/clock";
import { Refusal } from "../../common/refusal";

const BURST = 300;
const PER_SECOND = 20;
const MAX_AT_ONCE = 32;
/** Past this many users, those whose allowance is full again are forgotten. */
const MAX_USERS = 10_000;

interface Allowance {
  left: number;
  at: number;
  underWay: number;
}

/** Bounds how fast each user calls the grids of this instance. Most calls cost a query. */
export class CallLimits {
  private readonly users = new Map<string, Allowance>();

  constructor(private readonly clock: Clock) {}

  /** Runs `work` if the user's allowance permits. Otherwise it refuses at once, and does not queue. */
  async within<T>(user: string, work: () => Promise<T>): Promise<T> {
    const allowance = this.refilled(this.users.get(user) ?? this.add(user));
    if (allowance.left < 1 || allowance.underWay >= MAX_AT_ONCE)
      throw new Refusal("busy", "The grid is making too many calls. Try again in a moment.", {
        detail: "past the rate of calls",
      });
    allowance.left--;
    allowance.underWay++;
    try {
      return await work();
    } finally {
      allowance.underWay--;
    }
  }

  private refilled(allowance: Allowance): Allowance {
    const now = this.clock.now();
    allowance.left = Math.min(BURST, allowance.left + (Math.max(now - allowance.at, 0) / 1000) * PER_SECOND);
    allowance.at = now;
    return allowance;
  }

  private add(user: string): Allowance {
    if (this.users.size >= MAX_USERS) {
      for (const [name, old] of this.users) {
        if (old.underWay === 0 && this.refilled(old).left === BURST) this.users.delete(name);
      }
    }
    const allowance = { left: BURST, at: this.clock.now(), underWay: 0 };
    this.users.set(user, allowance);
    return allowance;
  }
}
