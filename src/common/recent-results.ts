import type { Clock } from "./clock";

interface Entry<T> {
  /**
   * This is a promise only while the work is under way: under functions-framework, one keeps its whole request alive.
   */
  result: T | Promise<T>;
  /** This is Infinity while the work is under way. */
  expiresAt: number;
}

/** Remembers results for a while. Callers share work under way, failures are forgotten, and the oldest make room. */
export class RecentResults<T> {
  private readonly entries = new Map<string, Entry<T>>();

  constructor(
    private readonly clock: Clock,
    private readonly limits: { keepMs: number; maxEntries: number },
  ) {}

  has(key: string): boolean {
    return (this.entries.get(key)?.expiresAt ?? 0) > this.clock.now();
  }

  get(key: string, work: () => Promise<T>): Promise<T> {
    const known = this.entries.get(key);
    if (known && known.expiresAt > this.clock.now()) return Promise.resolve(known.result);

    const result = work();
    const entry: Entry<T> = { result, expiresAt: Number.POSITIVE_INFINITY };
    this.entries.delete(key);
    this.makeRoom();
    this.entries.set(key, entry);
    result.then(
      (value) => {
        entry.result = value;
        entry.expiresAt = this.clock.now() + this.limits.keepMs;
      },
      () => {
        if (this.entries.get(key) === entry) this.entries.delete(key);
      },
    );
    return result;
  }

  /** Drops a finished result, so that the next `get` does the work again. */
  forget(key: string): void {
    if (Number.isFinite(this.entries.get(key)?.expiresAt)) this.entries.delete(key);
  }

  private makeRoom(): void {
    if (this.entries.size < this.limits.maxEntries) return;
    // A tenth at a time: a Map finds its first key slowly after many single deletions.
    let surplus = Math.ceil(this.limits.maxEntries / 10);
    for (const [key, entry] of this.entries) {
      if (!Number.isFinite(entry.expiresAt)) continue;
      this.entries.delete(key);
      if (--surplus === 0) return;
    }
  }
}
