import type { BigQuery } from "../bigquery";
import { isFailure } from "../bigquery/errors";
import { fieldsOf } from "../bigquery/rest/table-admin";
import type { Schema } from "../bigquery/schema";
import { type Field, findNamed } from "../bigquery/schema";
import { SharedReads } from "../bigquery/shared-reads";
import { type TableRef, tableName } from "../bigquery/table-ref";
import { allowsType } from "../bigquery/type-limits";
import { typeName } from "../bigquery/type-names";
import { codecFor } from "../bigquery/values";
import { attempt, type Value, ValueError } from "../bigquery/values/codec";
import { misconfigured, Refusal } from "../common/refusal";
import { suggestion } from "../common/wording";

const CACHE = { keepMs: 10 * 60_000, maxEntries: 200 };

/** Returns a column of a lookup table that a query can compare. Throws a Refusal if there is none. */
export function comparableField(table: TableRef, schema: Schema, name: string): Field {
  const field = findNamed(schema, name);
  const names = schema.map((other) => other.name);
  if (!field) throw misconfigured(`${tableName(table)} has no column ${name}. ${suggestion(name, names)}`);
  if (allowsType("comparison", field)) return field;
  throw misconfigured(
    `The column ${name} of ${tableName(table)} is ${typeName(field)}, which BigQuery cannot compare. Name another in hub.yaml.`,
  );
}

/** Converts a text to a value of a lookup table's column. Returns undefined if the column can hold no such value. */
export function storedAs(field: Field, text: string, timeZone: string): Value | undefined {
  const value = attempt(() => codecFor(field).reader({ typed: false, timeZone })(text));
  return value instanceof ValueError ? undefined : value;
}

/** The schemas of the tables and views that the hub only reads. A query's parameters take their types from them. */
export class LookupTables {
  private readonly schemas: SharedReads<Schema>;

  constructor(private readonly bigquery: BigQuery) {
    this.schemas = new SharedReads(bigquery.clock, CACHE);
  }

  /**
   * Runs `read` with the table's schema, and once more with a fresh one if the one held may be to blame.
   * `read` gives undefined when a value does not fit its column.
   */
  async using<T>(
    table: TableRef,
    deadline: number,
    read: (schema: Schema) => Promise<T | undefined>,
  ): Promise<T | undefined> {
    const name = tableName(table);
    const once = async (): Promise<T | undefined> =>
      read(await this.schemas.by(deadline, name, name, () => this.fetch(table, deadline)));
    if (!this.schemas.has(name)) return once();
    const result = await once().catch((error: unknown) => {
      if (error instanceof Refusal || isFailure(error, "refused")) return undefined;
      throw error;
    });
    if (result !== undefined) return result;
    this.schemas.forget(name);
    return once();
  }

  private async fetch(table: TableRef, deadline: number): Promise<Schema> {
    const resource = await this.bigquery.describe(table, deadline);
    if (resource) return fieldsOf(resource);
    throw misconfigured(`${tableName(table)} does not exist. Create it, or correct its name in hub.yaml.`);
  }
}
