import type { RecordId } from "../../columns/identity";
import type { QueuedLock } from "../../common/keyed-mutex";
import { Refusal } from "../../common/refusal";
import type { RequestContext } from "../context";

function busy(): Refusal {
  return new Refusal("busy", "Many others are saving the same record. Try again in a moment.");
}

/** Step 2: a save's hold on its records. Saves of one record take turns on an instance, in the order of their arrival. */
export class Claim {
  private lock: QueuedLock | undefined;

  constructor(private readonly context: RequestContext) {}

  /** Waits until no other save holds these records. It gives up what it held, so two saves never wait for each other. */
  async take(ids: RecordId[]): Promise<void> {
    const { services, table, deadline } = this.context;
    this.release();
    this.lock = services.mutexOf(table).join(ids);
    await this.lock.acquire(deadline, busy);
  }

  release(): void {
    this.lock?.leave();
    this.lock = undefined;
  }
}

/** Runs `work`, and releases whatever it has claimed, however it ends. */
export async function withClaim<T>(context: RequestContext, work: (claim: Claim) => Promise<T>): Promise<T> {
  const claim = new Claim(context);
  try {
    return await work(claim);
  } finally {
    claim.release();
  }
}
