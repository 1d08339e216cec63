import type { BigQuery } from "../../bigquery";
import { namingTable, SCHEMA_PERMISSION } from "../../bigquery/errors";
import { fieldsOf, type TableResource } from "../../bigquery/rest/table-admin";
import type { RetryCounts } from "../../bigquery/retry";
import type { Schema } from "../../bigquery/schema";
import type { Table } from "../../bigquery/write/table";
import type { ActionConfig } from "../../config/model";
import { declaredFields, tableResource, withFields } from "../../config/table-design";

/** A new table is "denied" at first, which also is how a real lack of permission looks. So this wait is bounded. */
const YOUNG_MS = 5 * 60_000;
const DENIALS_WHILE_YOUNG = 60;

/** Creates a table, or adds columns to it, as a send needs. It reads by REST, which never lags behind a change. */
export class TableGrower {
  private resource: TableResource | undefined;

  /** With no `action`, the table is created plain. */
  constructor(
    private readonly table: Table,
    private readonly bigquery: BigQuery,
    private readonly action?: ActionConfig,
  ) {}

  get isIceberg(): boolean {
    return Boolean(this.resource ? this.resource.biglakeConfiguration : this.action?.iceberg);
  }

  /** The table was not there when last read. */
  get willCreate(): boolean {
    return this.resource === undefined;
  }

  /** What the Write API may say until it has caught up, whichever instance made the change. */
  get lagging(): RetryCounts {
    const young = this.bigquery.clock.now() - Number(this.resource?.creationTime ?? 0) < YOUNG_MS;
    return { schema: Infinity, denied: young ? DENIALS_WHILE_YOUNG : 0 };
  }

  /** The table's columns, and the declared ones that it will get. */
  async expectedSchema(deadline: number): Promise<Schema> {
    await this.read(deadline);
    return withFields(fieldsOf(this.resource ?? {}), this.action ? declaredFields(this.action) : []);
  }

  /** Gives the table these columns. Returns its real schema, which differs if another instance came first. */
  async ensure(schema: Schema, deadline: number): Promise<Schema> {
    const { address, name } = this.table;
    const existing = fieldsOf(this.resource ?? {});
    if (this.resource && withFields(existing, schema) === existing) return schema;
    const admin = await this.bigquery.admin();
    if (!this.resource && !(await this.read(deadline))) {
      await admin
        .create(address, tableResource(this.action ? [this.action] : [], schema), deadline)
        .catch(namingTable(name, "bigquery.tables.create"));
    }
    this.resource = await admin
      .addColumns(address, [...schema], deadline)
      .catch(namingTable(name, "bigquery.tables.update"));
    return fieldsOf(this.resource);
  }

  private async read(deadline: number): Promise<TableResource | undefined> {
    const admin = await this.bigquery.admin();
    this.resource = await admin
      .find(this.table.address, deadline)
      .catch(namingTable(this.table.name, SCHEMA_PERMISSION));
    return this.resource;
  }
}
