import { Parameters } from "../../bigquery/rest/parameters";
import type { Query } from "../../bigquery/rest/queries";
import type { Row } from "../../bigquery/rows/row-layout";
import type { Binding, BoundColumn } from "../../columns/binding";
import { areAmongSql, qualified } from "../../columns/comparisons";
import { storedAs } from "../../columns/lookup-tables";
import { requireSomeValue } from "../../columns/send-values";
import type { Json } from "../../common/json";
import { editTimeColumn, isEmail } from "../../config/declaration";
import { CurrentRows } from "../current-view";
import type { Change, Origin, StoredRecord } from "../model";
import { RecordColumns } from "../record-columns";
import { INSTANT, storedReader, textOfValue } from "../stored-values";
import { RowAppend } from "./row-append";
import type { RecordStore, StoredRecords, StoreRequest } from "./store";

/** A table in which one row holds a whole record. Only forms save to one, so a save has one record. */
export abstract class WholeRowStore implements RecordStore {
  readonly columns: RecordColumns;
  readonly writesWholeRecord = true;
  readonly keepsRetiredKeys = false;
  readonly mayRemove = false;
  private readonly author: BoundColumn | undefined;
  private readonly time: BoundColumn | undefined;
  /** The others are not read, since every save gives them anew, and a policy tag may close them. */
  private readonly readColumns: BoundColumn[];

  constructor(protected readonly binding: Binding) {
    this.columns = new RecordColumns(binding);
    this.author = binding.columns.find(({ config, field }) => isEmail(config.source) && field.type === "STRING");
    this.time = binding.columns.find(({ config }) => config === editTimeColumn(binding.action));
    this.readColumns = binding.columns.filter(
      (column) => this.columns.editable.includes(column) || column === this.author || column === this.time,
    );
  }

  /** Whether a record can have several rows, of which the latest counts. */
  protected abstract get hasSeveralRows(): boolean;

  /** The query reads the table and not its view, through which BigQuery may not push the filter. */
  recordQuery(key: Row): Query {
    const { action, schema, timeZone } = this.binding;
    const rows = new CurrentRows(action, schema, timeZone);
    const parameters = new Parameters();
    const sql = [
      `SELECT ${this.readColumns.map(({ field }) => qualified(rows.alias, field.name)).join(", ") || "TRUE"}`,
      ...rows.source(action.table, areAmongSql(rows.alias, this.columns.key, [key], parameters)),
      // Ordering reads every column, protected ones too, so it is left out where it can be.
      this.hasSeveralRows ? `ORDER BY ${rows.latestFirst} LIMIT 1` : "LIMIT 1",
    ].join(" ");
    return { sql, parameters: parameters.all };
  }

  async read({ services, deadline }: StoreRequest, keys: readonly Row[]): Promise<StoredRecords> {
    const records: StoredRecords = new Map();
    for (const key of keys) {
      const [row] = (await services.bigquery.query(this.binding.action.table, this.recordQuery(key), deadline)).rows;
      if (row) records.set(this.columns.idOf(key), this.recordIn(key, row));
    }
    return records;
  }

  async commit({ table, send, deadline }: StoreRequest, changes: Change[]): Promise<void> {
    const { binding, columns } = this;
    const shape = changes.some(({ stored }) => stored?.exists) ? binding.exactShape : binding.shape;
    const rows = changes.map((change, number) => {
      const values = binding.columns.map((column) => columns.valueAfter(change, column));
      requireSomeValue(binding.columns, values);
      return shape.layout.encode(shape.row(values, send, number));
    });
    await new RowAppend(binding.action, table, send, deadline).attemptAll(shape.layout, rows);
  }

  private recordIn(key: Row, row: Json[]): StoredRecord {
    const read = new Map(this.readColumns.map((column, at) => [column, storedReader(column.field)(row[at])]));
    const [by, when] = [this.author, this.time].map((column) => column && textOfValue(column, read.get(column)));
    const at = when && this.time?.field.type !== "DATE" ? storedAs(INSTANT, when, this.binding.timeZone) : undefined;
    const origin: Origin = { by: by ?? undefined, at: at === undefined ? undefined : Number(at) };
    const values = this.columns.values.map((column) => read.get(column) ?? null);
    return { key, exists: true, values, origin, origins: values.map(() => origin) };
  }
}

/** The store of a keyed `append`. Every save adds a row, and a record is the latest row of its key. */
export class LatestRows extends WholeRowStore {
  protected readonly hasSeveralRows = true;
}

/** The store of an `upsert`. BigQuery keeps one row for each primary key. */
export class UpsertedTable extends WholeRowStore {
  /** To BigQuery, two spellings of one email address are two primary keys. */
  protected get hasSeveralRows(): boolean {
    return this.columns.key.some(({ anyCase }) => anyCase);
  }
}
