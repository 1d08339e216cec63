import { type Clock, within } from "./clock";

export interface QueuedLock {
  /** Resolves when those ahead have left. Fails with `late` if they have not by the deadline. */
  acquire(deadline: number, late: () => Error): Promise<unknown>;
  leave(): void;
}

/** Work that shares a name runs one piece at a time, in the order of its arrival. */
export class KeyedMutex {
  private readonly last = new Map<string, Promise<unknown>>();

  constructor(private readonly clock: Clock) {}

  /** Joins every queue at once, so two pieces never wait for each other. The caller must `leave`, whatever happens. */
  join(names: string[]): QueuedLock {
    const { last, clock } = this;
    const ahead = new Set(names.flatMap((name) => last.get(name) ?? []));
    const ready = Promise.all(ahead);
    let leave = (): void => {};
    const over = Promise.all([ready, new Promise<void>((resolve) => (leave = resolve))]).then(() => {
      for (const name of names) if (last.get(name) === over) last.delete(name);
    });
    for (const name of names) last.set(name, over);
    return {
      leave,
      acquire: (deadline, late) => (ahead.size > 0 ? within(clock, deadline - clock.now(), ready, late) : ready),
    };
  }
}
