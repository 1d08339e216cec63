import { busyWithResults, type MemoryBudget, Share } from "../common/memory-budget";

const MAX_RESULTS = 16;

/** Bounds how many results an instance reads at once, and gives each its share of the memory. */
export class ResultSlots {
  private taken = 0;

  constructor(private readonly budget: MemoryBudget) {}

  async using<T>(work: (share: Share) => Promise<T>): Promise<T> {
    if (this.taken >= MAX_RESULTS) throw busyWithResults();
    this.taken++;
    const share = new Share(this.budget);
    try {
      return await work(share);
    } finally {
      this.taken--;
      share.close();
    }
  }
}
