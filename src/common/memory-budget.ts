import type { Clock } from "./clock";
import { Refusal } from "./refusal";

const MIB = 1024 * 1024;

export interface BudgetLimits {
  /** The limit for all requests together. */
  total: number;
  /** Results wait while this much is taken, which leaves the rest to forms. */
  results: number;
  /** What one result may always have. An ordinary one needs no more. */
  assured: number;
  waitMs: number;
}

/** The rest of a deployed instance's 1 GiB goes to the runtime, to one overdraft, and to garbage. */
const LIMITS: BudgetLimits = { total: 400 * MIB, results: 128 * MIB, assured: 4 * MIB, waitMs: 120_000 };

interface Waiter {
  share: Share;
  bytes: number;
  admit(): void;
}

export function busyWithResults(): Refusal {
  return new Refusal("busy", "The hub is busy with other results. Try again in a few minutes.");
}

/**
 * The bytes that an instance's requests hold, all told. A form takes what it needs or is refused. A result grows as it
 * is read, and waits for room. Results that each hold a part could wait for ever, so one at a time may overdraw.
 */
export class MemoryBudget {
  private used = 0;
  private overdrawn: Share | undefined;
  private waiters: Waiter[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly limits = LIMITS,
  ) {}

  get taken(): number {
    return this.used;
  }

  /** For a request that cannot wait. An overdraft never stands in its way. */
  tryTake(bytes: number): boolean {
    if (this.used - (this.overdrawn?.held ?? 0) + bytes > this.limits.total) return false;
    this.used += bytes;
    return true;
  }

  give(bytes: number): void {
    this.used -= bytes;
    const { overdrawn, limits } = this;
    if (overdrawn && (this.used <= limits.results || overdrawn.held === 0)) this.overdrawn = undefined;
    if (this.waiters.length === 0) return;
    this.waiters = this.waiters.filter(({ share, bytes, admit }) => {
      if (!this.lend(share, bytes)) return true;
      admit();
      return false;
    });
  }

  /** Only `Share` calls this. It lends bytes if there is room to spare. */
  lendSpare(bytes: number): boolean {
    return this.used + bytes <= this.limits.results && this.tryTake(bytes);
  }

  /** Only `Share` calls this. It lends bytes now, as an overdraft if need be, or returns false. */
  lend(share: Share, bytes: number): boolean {
    const { results, assured } = this.limits;
    if (share.held + bytes > assured && this.used + bytes > results) {
      if ((this.overdrawn ?? share) !== share) return false;
      this.overdrawn = share;
    }
    this.used += bytes;
    share.held += bytes;
    return true;
  }

  /** Only `Share` calls this. It waits until `lend` succeeds. */
  lendLater(share: Share, bytes: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const cancel = this.clock.after(this.limits.waitMs, () => {
        this.waiters = this.waiters.filter((other) => other !== waiter);
        reject(busyWithResults());
      });
      const admit = (): void => {
        cancel();
        resolve();
      };
      const waiter = { share, bytes, admit };
      this.waiters.push(waiter);
    });
  }
}

/** One result's part of the budget. Call `close` in every case. */
export class Share {
  /** The bytes that the result cannot do without. */
  held = 0;
  private spare = 0;

  constructor(private readonly budget: MemoryBudget) {}

  /** Takes bytes for what would only save time, such as one more request in flight. */
  takeSpare(bytes: number): boolean {
    if (!this.budget.lendSpare(bytes)) return false;
    this.spare += bytes;
    return true;
  }

  giveSpare(bytes: number): void {
    this.spare -= bytes;
    this.budget.give(bytes);
  }

  /**
   * Takes bytes that the result cannot go on without. Returns undefined if there is no need to wait. A long wait ends
   * in a refusal.
   */
  take(bytes: number): Promise<void> | undefined {
    return this.budget.lend(this, bytes) ? undefined : this.budget.lendLater(this, bytes);
  }

  give(bytes: number): void {
    this.held -= bytes;
    this.budget.give(bytes);
  }

  /** A function that sets how much one part of the work holds now, waiting as `take` does. */
  gauge(): (bytes: number) => Promise<void> | undefined {
    let level = 0;
    return (bytes) => {
      const more = bytes - level;
      level = bytes;
      if (more > 0) return this.take(more);
      this.give(-more);
      return undefined;
    };
  }

  close(): void {
    this.giveSpare(this.spare);
    this.give(this.held);
  }
}
