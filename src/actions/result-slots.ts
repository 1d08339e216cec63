import { Refusal } from "../common/refusal";

/** Each holds a few megabytes of rows in flight. */
const MAX_RESULTS = 16;

/** Bounds how many results an instance reads at once. */
export class ResultSlots {
  private taken = 0;

  async using<T>(work: () => Promise<T>): Promise<T> {
    if (this.taken >= MAX_RESULTS)
      throw new Refusal("busy", "The hub is busy with other results. Try again in a few minutes.");
    this.taken++;
    try {
      return await work();
    } finally {
      this.taken--;
    }
  }
}
