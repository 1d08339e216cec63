import { type Clock, within } from "./clock";

/** Work that shares a name runs one piece at a time, in the order of its arrival. */
export class Turns {
  private readonly last = new Map<string, Promise<unknown>>();

  constructor(private readonly clock: Clock) {}

  /** Joins every queue at once, so two pieces never wait for each other. Fails with `late` if its turn does not come. */
  async taking<T>(names: string[], deadline: number, late: () => Error, work: () => Promise<T>): Promise<T> {
    const { last, clock } = this;
    const ahead = new Set(names.flatMap((name) => last.get(name) ?? []));
    const ready = Promise.all(ahead);
    let finish = (): void => {};
    const over = Promise.all([ready, new Promise<void>((resolve) => (finish = resolve))]).then(() => {
      for (const name of names) if (last.get(name) === over) last.delete(name);
    });
    for (const name of names) last.set(name, over);
    try {
      if (ahead.size > 0) await within(clock, deadline - clock.now(), ready, late);
      return await work();
    } finally {
      finish();
    }
  }
}
