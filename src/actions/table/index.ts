import { SharedReads } from "../../bigquery/shared-reads";
import { tableName } from "../../bigquery/table-ref";
import type { Table } from "../../bigquery/write/table";
import { primaryKeyMisfits } from "../../columns/table-fit";
import { refuseFindings } from "../../common/finding";
import type { ActionConfig } from "../../config/model";
import type { Services } from "../services";
import { TableGrower } from "./grow";
import { FRESH_MS, LiveSchema } from "./live-schema";
import { LogKeyCheck } from "./log-key-check";

export class ActionTable {
  readonly schema: LiveSchema;
  readonly logKey: LogKeyCheck;
  /** What `open` gave, once it has. */
  opened: Table | undefined;
  private readonly keyChecks: SharedReads<void>;

  constructor(
    readonly action: ActionConfig,
    readonly services: Services,
  ) {
    this.schema = new LiveSchema(action, services);
    this.logKey = new LogKeyCheck(action, services);
    this.keyChecks = new SharedReads(services.clock, { keepMs: FRESH_MS, maxEntries: 1 });
  }

  async open(deadline: number): Promise<Table> {
    this.opened ??= await this.services.bigquery.table(this.action.table, deadline);
    return this.opened;
  }

  /** Undefined unless the action has `schema: grow`. */
  grower(table: Table): TableGrower | undefined {
    return this.action.schema === "grow" ? new TableGrower(table, this.services.bigquery, this.action) : undefined;
  }

  /** BigQuery goes by the table's primary key. Under any other, a delete would miss and an upsert replace another record. */
  async requireOwnKey(deadline: number): Promise<void> {
    const { bigquery } = this.services;
    if (!bigquery.hasRest) return;
    await this.keyChecks.by(deadline, "", tableName(this.action.table), async () => {
      const resource = await bigquery.describe(this.action.table, deadline);
      refuseFindings(primaryKeyMisfits(this.action, resource ?? {}));
    });
  }
}
