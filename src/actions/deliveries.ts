import type { Clock } from "../common/clock";
import { RecentResults } from "../common/recent-results";
import type { WriteReceipt } from "../common/write-receipt";
import type { Send } from "../looker/send";
import type { SendResult } from "./send-result";

const MAX_REMEMBERED = 20_000;
const KEEP_SUCCESS_MS = 5 * 60_000;

interface OpenDelivery {
  action: string;
  webhookId: string;
  receipt: WriteReceipt;
}

/** What an instance remembers of Looker's deliveries, by write id, in case one comes again. */
export class Deliveries {
  private readonly outcomes: RecentResults<SendResult>;
  /** Those under way, and those that failed after storing something, or in doubt. These do not expire. */
  private readonly open = new Map<string, OpenDelivery>();

  constructor(clock: Clock) {
    this.outcomes = new RecentResults(clock, { keepMs: KEEP_SUCCESS_MS, maxEntries: MAX_REMEMBERED });
  }

  /** A repeat gets the first's outcome. If that was a failure, it writes again, on the first's receipt. */
  once(send: Send, write: () => Promise<SendResult>): Promise<SendResult> {
    const { action, webhookId } = send;
    if (!webhookId) return write();
    const { outcomes, open } = this;
    const id = send.writeId;
    const receipt = open.get(id)?.receipt ?? send.receipt;
    send.receipt = receipt;
    if (outcomes.has(id)) return outcomes.get(id, write).then((first) => ({ ...first, repeated: true }));

    const outcome = outcomes.get(id, write);
    if (open.size >= MAX_REMEMBERED && !open.has(id)) open.delete(open.keys().next().value as string);
    open.set(id, { action, webhookId, receipt });
    outcome.then(
      () => open.delete(id),
      () => receipt.isEmpty && open.delete(id),
    );
    return outcome;
  }

  /** For a request that failed before its body was read, and so has no write id. */
  receiptUnder(action: string, webhookId: string | undefined): WriteReceipt | undefined {
    for (const delivery of this.open.values())
      if (delivery.webhookId === webhookId && delivery.action === action) return delivery.receipt;
    return undefined;
  }
}
