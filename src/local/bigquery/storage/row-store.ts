import {
  type DuckDBAppender,
  type DuckDBConnection,
  type DuckDBValue,
  LIST,
  listValue,
  VARCHAR,
} from "@duckdb/node-api";
import { findField, type LocalField, storageType } from "../values/fields";
import { type Catalog, type CatalogEntry, entryFields, keyOf } from "./catalog";
import { type Database, identifier } from "./database";

export interface NewRow {
  /** The row's values, by column name in lower case. */
  values: Map<string, DuckDBValue>;
  change?: "UPSERT" | "DELETE";
  /** The sequence number is padded, so that it sorts as text. */
  sequence?: string;
}

function recordOf(table: CatalogEntry, { values }: NewRow): string {
  return JSON.stringify(keyOf(table).map((name) => values.get(name.toLowerCase())?.toString() ?? null));
}

/** `lead` fills the columns that come before the fields. */
async function appendRows(
  connection: DuckDBConnection,
  storage: string,
  fields: LocalField[],
  rows: Iterable<NewRow>,
  lead?: (appender: DuckDBAppender) => void,
): Promise<void> {
  const columns = fields.map((field) => ({ name: field.name.toLowerCase(), type: storageType(field) }));
  const appender = await connection.createAppender(storage);
  try {
    for (const row of rows) {
      lead?.(appender);
      for (const { name, type } of columns) {
        const value = row.values.get(name) ?? null;
        if (value === null) appender.appendNull();
        else appender.appendValue(value, type);
      }
      appender.endRow();
    }
  } finally {
    appender.closeSync();
  }
}

/** Stores rows, each call as one transaction. */
export class RowStore {
  private order = BigInt(Date.now()) * 1000n;

  constructor(
    private readonly database: Database,
    private readonly catalog: Catalog,
  ) {}

  store(id: string, rows: Iterable<NewRow>): Promise<void> {
    return this.database.transaction((connection) => this.append(connection, this.catalog.get(id), rows));
  }

  replaceAll(id: string, rows: NewRow[]): Promise<void> {
    return this.replace(id, rows, (connection) => connection.run(`DELETE FROM ${this.catalog.get(id).storage}`));
  }

  replace(id: string, rows: NewRow[], removeOld: (connection: DuckDBConnection) => Promise<unknown>): Promise<void> {
    return this.database.transaction(async (connection) => {
      await removeOld(connection);
      await this.append(connection, this.catalog.get(id), rows);
    });
  }

  /** For each key the greatest sequence number wins, and a tie goes to the later arrival. */
  applyChanges(id: string, rows: NewRow[]): Promise<void> {
    return this.database.transaction(async (connection) => {
      const table = this.catalog.get(id);
      const storage = table.storage as string;
      const among = (sql: string, records: string[]) =>
        connection.runAndReadAll(`${sql} IN (SELECT unnest($1))`, [listValue(records)], [LIST(VARCHAR)]);
      const ownSequences = `FROM sequences WHERE storage = '${storage}' AND record`;

      const records = rows.map((row) => recordOf(table, row));
      const known = await among(`SELECT record, sequence ${ownSequences}`, records);
      const sequences = new Map(known.getRows() as [string, string][]);
      const winners = new Map<string, NewRow>();
      rows.forEach((row, index) => {
        const record = records[index] as string;
        if (row.sequence !== undefined && row.sequence < (sequences.get(record) ?? "")) return;
        sequences.set(record, row.sequence ?? "");
        winners.set(record, row);
      });
      await this.removeKeys(connection, table, winners.values());
      await among(`DELETE ${ownSequences}`, [...winners.keys()]);
      const appender = await connection.createAppender("sequences");
      for (const record of winners.keys()) {
        for (const text of [storage, record, sequences.get(record) ?? ""]) appender.appendVarchar(text);
        appender.endRow();
      }
      appender.closeSync();
      const upserts = [...winners.values()].filter(({ change }) => change === "UPSERT");
      await this.append(connection, table, upserts);
    });
  }

  /** Compares the key's own columns, since a row can be older than the table's primary key. */
  private async removeKeys(connection: DuckDBConnection, table: CatalogEntry, rows: Iterable<NewRow>): Promise<void> {
    const key = keyOf(table).flatMap((name) => findField(entryFields(table), name) ?? []);
    const names = key.map(({ name }) => identifier(name));
    await connection.run(`CREATE TEMP TABLE changed AS SELECT ${names} FROM ${table.storage} LIMIT 0`);
    await appendRows(connection, "changed", key, rows);
    const same = names.map((name) => `stored.${name} IS NOT DISTINCT FROM changed.${name}`).join(" AND ");
    await connection.run(`DELETE FROM ${table.storage} AS stored USING changed WHERE ${same}; DROP TABLE changed`);
  }

  private append(connection: DuckDBConnection, table: CatalogEntry, rows: Iterable<NewRow>): Promise<void> {
    return appendRows(connection, table.storage as string, entryFields(table), rows, (appender) => {
      appender.appendBigInt(this.order++);
      appender.appendNull();
    });
  }
}
