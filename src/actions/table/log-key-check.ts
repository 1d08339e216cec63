import { fieldsOf } from "../../bigquery/rest/table-admin";
import { SharedReads } from "../../bigquery/shared-reads";
import { tableName } from "../../bigquery/table-ref";
import { logKeyMisfits } from "../../columns/log-key";
import { refuseFindings } from "../../common/finding";
import type { ActionConfig } from "../../config/model";
import type { Services } from "../services";
import { FRESH_MS } from "./live-schema";

/** A reading is renewed this early, so that a save hardly ever finds it too old. */
const RENEW_MS = 40_000;

/**
 * Holds an action's key against the one that its edit log records. It reads the table's description and runs no query.
 * Once the key has fitted, it is read again beside a request's other work, and only a commit waits for that.
 */
export class LogKeyCheck {
  private readonly reads: SharedReads<void>;
  /** When the last reading began, if the key fitted then. */
  private fittedAt: number | undefined;

  constructor(
    private readonly action: ActionConfig,
    private readonly services: Services,
  ) {
    this.reads = new SharedReads(services.clock, { keepMs: RENEW_MS, maxEntries: 1 });
  }

  /** Rejects with a Refusal if the key is another. A caller may start it, and fail before it awaits the result. */
  require(deadline: number): Promise<void> | undefined {
    if (!this.applies || (this.fittedAt !== undefined && this.reads.has(""))) return undefined;
    const reading = this.shared(deadline);
    reading.catch(() => {});
    return this.fittedAt === undefined ? reading : undefined;
  }

  /** Rejects with a Refusal unless the key has fitted within the last minute. Every commit comes after this. */
  async confirm(deadline: number): Promise<void> {
    if (!this.applies) return;
    if (this.fittedAt !== undefined && this.services.clock.now() - this.fittedAt <= FRESH_MS) return;
    this.reads.forget("");
    await this.shared(deadline);
  }

  private get applies(): boolean {
    return this.action.mode.keepsEditLog && this.services.bigquery.hasRest;
  }

  private shared(deadline: number): Promise<void> {
    return this.reads.by(deadline, "", tableName(this.action.table), () => this.read(deadline));
  }

  private async read(deadline: number): Promise<void> {
    const start = this.services.clock.now();
    const resource = await this.services.bigquery.describe(this.action.table, deadline);
    const misfits = logKeyMisfits(this.action, fieldsOf(resource ?? {}));
    this.fittedAt = misfits.length === 0 ? start : undefined;
    refuseFindings(misfits);
  }
}
