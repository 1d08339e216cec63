import { type Clock, within } from "../common/clock";
import { RecentResults } from "../common/recent-results";
import { waitFor } from "../common/time-split";
import { isFailure, noAnswer } from "./errors";

/** Reads that are remembered for a while. Callers share a read under way, and each keeps its own deadline. */
export class SharedReads<T> extends RecentResults<T> {
  constructor(
    private readonly time: Clock,
    limits: { keepMs: number; maxEntries: number },
  ) {
    super(time, limits);
  }

  /** `read` must itself end by `deadline`. `table` is for the message. */
  async by(deadline: number, key: string, table: string, read: () => Promise<T>): Promise<T> {
    const { time } = this;
    while (this.has(key)) {
      try {
        return await waitFor(
          "queries",
          within(time, deadline - time.now(), this.get(key, read), () => noAnswer({ table })),
        );
      } catch (error) {
        // The other caller may have had less time than this one.
        if (!isFailure(error, "transient", "job_failed") || time.now() >= deadline) throw error;
      }
    }
    return this.get(key, read);
  }
}
