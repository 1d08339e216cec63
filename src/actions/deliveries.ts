import type { Account } from "../common/account";
import type { Clock } from "../common/clock";
import { RecentResults } from "../common/recent-results";
import type { Send } from "../looker/send";
import type { Outcome } from "./outcome";

const MAX_REMEMBERED = 20_000;
const KEEP_SUCCESS_MS = 5 * 60_000;

interface OpenDelivery {
  action: string;
  webhookId: string;
  account: Account;
}

/** What an instance remembers of Looker's deliveries, by write id, in case one comes again. */
export class Deliveries {
  private readonly outcomes: RecentResults<Outcome>;
  /** Those under way, and those that failed after storing something, or in doubt. These do not expire. */
  private readonly open = new Map<string, OpenDelivery>();

  constructor(clock: Clock) {
    this.outcomes = new RecentResults(clock, { keepMs: KEEP_SUCCESS_MS, maxEntries: MAX_REMEMBERED });
  }

  /** A repeat gets the first's outcome. If that was a failure, it writes again, on the first's account. */
  once(send: Send, write: () => Promise<Outcome>): Promise<Outcome> {
    const { action, webhookId } = send;
    if (!webhookId) return write();
    const { outcomes, open } = this;
    const id = send.writeId;
    const account = open.get(id)?.account ?? send.account;
    send.account = account;
    if (outcomes.has(id)) return outcomes.get(id, write).then((first) => ({ ...first, repeated: true }));

    const outcome = outcomes.get(id, write);
    if (open.size >= MAX_REMEMBERED && !open.has(id)) open.delete(open.keys().next().value as string);
    open.set(id, { action, webhookId, account });
    outcome.then(
      () => open.delete(id),
      () => account.isEmpty && open.delete(id),
    );
    return outcome;
  }

  /** For a request that failed before its body was read, and so has no write id. */
  accountUnder(action: string, webhookId: string | undefined): Account | undefined {
    for (const delivery of this.open.values())
      if (delivery.webhookId === webhookId && delivery.action === action) return delivery.account;
    return undefined;
  }
}
