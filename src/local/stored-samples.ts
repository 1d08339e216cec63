import { findNamed, sameName } from "../bigquery/schema";
import { type TableRef, tableName } from "../bigquery/table-ref";
import { optionTableOf } from "../config/declaration";
import type { ActionConfig } from "../config/model";
import type { LocalBigQuery } from "./bigquery";

/** Values from the local lookup tables, so that a made-up request passes an action's rules. */
export class StoredSamples {
  constructor(private readonly local: LocalBigQuery) {}

  /** A column's distinct values, in the order of the rows. */
  async inTable(table: TableRef, column: string): Promise<string[]> {
    if (!this.local.resource(tableName(table))) return [];
    const { fields, rows } = await this.local.read(tableName(table));
    const name = findNamed(fields, column)?.name ?? "";
    return [...new Set(rows.map((row) => String(row[name] ?? "")))].filter(Boolean);
  }

  /** Returns a column's values in the action's records, or else in the column's options. */
  async offered({ records, columns }: ActionConfig, name: string): Promise<string[]> {
    const ofRecords = records ? await this.inTable(records.table, name) : [];
    const column = findNamed(columns, name);
    if (ofRecords.length > 0 || !column) return ofRecords;
    if (Array.isArray(column.options)) return column.options.map(({ value }) => value);
    const options = optionTableOf(column);
    return options ? this.inTable(options.table, options.value) : [];
  }

  /** Returns the key of the first row of the action's records that no lock names, by column. */
  async openRecord(action: ActionConfig): Promise<Map<string, string>> {
    const { records, key } = action;
    if (!records || !this.local.resource(tableName(records.table))) return new Map();
    const { fields, rows } = await this.local.read(tableName(records.table));
    const parts = await Promise.all(
      key.map(async (name) => ({ name, held: findNamed(fields, name)?.name, locked: await this.locked(action, name) })),
    );
    const row = rows.find((one) => parts.every(({ held = "", locked }) => !locked.includes(String(one[held]))));
    return new Map(parts.flatMap(({ name, held }) => (row && held ? [[name, String(row[held])]] : [])));
  }

  /** The values of a column that a lock's table names. */
  async locked({ locks }: ActionConfig, name: string): Promise<string[]> {
    const reads = locks.flatMap(({ table, match }) =>
      match
        .filter((entry) => "own" in entry && sameName(entry.own, name))
        .map(({ column }) => this.inTable(table, column)),
    );
    return (await Promise.all(reads)).flat();
  }
}
