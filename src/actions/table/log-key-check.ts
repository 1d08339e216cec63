import { fieldsOf } from "../../bigquery/rest/table-admin";
import { SharedReads } from "../../bigquery/shared-reads";
import { tableName } from "../../bigquery/table-ref";
import { logKeyMisfits } from "../../columns/log-key";
import { refuseFindings } from "../../common/finding";
import type { ActionConfig } from "../../config/model";
import type { Services } from "../services";
import { FRESH_MS } from "./live-schema";

/**
 * Holds an action's key against the one that its edit log records. It reads the table's description and runs no query.
 * Once the key has fitted, no request waits for it: it is read again beside a request, and a misfit stops the next.
 */
export class LogKeyCheck {
  private readonly reads: SharedReads<void>;
  private hasFitted = false;

  constructor(
    private readonly action: ActionConfig,
    private readonly services: Services,
  ) {
    this.reads = new SharedReads(services.clock, { keepMs: FRESH_MS, maxEntries: 1 });
  }

  /** Rejects with a Refusal if the key is another. A caller may start it, and fail before it awaits the result. */
  require(deadline: number): Promise<void> | undefined {
    const { action, services, reads } = this;
    if (!action.mode.keepsEditLog || !services.bigquery.hasRest) return undefined;
    if (this.hasFitted && reads.has("")) return undefined;
    const reading = reads.by(deadline, "", tableName(action.table), () => this.read(deadline));
    reading.catch(() => {});
    return this.hasFitted ? undefined : reading;
  }

  private async read(deadline: number): Promise<void> {
    const resource = await this.services.bigquery.describe(this.action.table, deadline);
    const misfits = logKeyMisfits(this.action, fieldsOf(resource ?? {}));
    this.hasFitted = misfits.length === 0;
    refuseFindings(misfits);
  }
}
