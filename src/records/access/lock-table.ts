import { Parameters } from "../../bigquery/rest/parameters";
import type { Query, QueryResult } from "../../bigquery/rest/queries";
import type { Row } from "../../bigquery/rows/row-layout";
import type { Field, Schema } from "../../bigquery/schema";
import { quoteTable, tableName } from "../../bigquery/table-ref";
import { typeName } from "../../bigquery/type-names";
import { codecFor } from "../../bigquery/values";
import type { Codec, Value } from "../../bigquery/values/codec";
import { attempt, MACHINE_UTC } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import { isAmongSql, qualified } from "../../columns/comparisons";
import { type ComparedColumn, recordIdentifier } from "../../columns/identity";
import { comparableField, storedAs } from "../../columns/lookup-tables";
import { isValue } from "../../columns/options/user-options";
import type { Json } from "../../common/json";
import { memoize } from "../../common/memoize";
import { misconfigured, type Refusal } from "../../common/refusal";
import { counted, quoted, sentence } from "../../common/wording";
import type { ZoneAndLocale } from "../../config/column-rules";
import type { Lock } from "../../config/model";

const ALIAS = "lock_row";
/** Of the distinct rows that one query brings back. */
export const MAX_LOCKS = 100_000;

/** A record's column that a lock looks at. */
export interface LockedColumn extends ComparedColumn {
  /** Reads a value as the column does, so that a day stands for its period. */
  codec: Codec;
  /** The lock table's value must equal the record's exactly, so a query can ask for it. */
  exact: boolean;
}

export function lockedColumnOf({ field, config, rules, anyCase }: BoundColumn): LockedColumn {
  return { field, codec: rules.codec, exact: !config.period, anyCase };
}

/** For a column of `records`. */
export function lockedFieldOf(field: Field): LockedColumn {
  return { field, codec: codecFor(field), exact: true, anyCase: false };
}

export function lockMessage({ message }: Lock): string {
  return sentence(message ?? "This record is locked. Ask the hub's admin if it must change");
}

/** The query of a lock's table. Throws a Refusal if the table lacks a column that it needs. */
export class LockTable {
  private readonly fields: Field[];
  private readonly constants: { field: Field; value: Value | null }[];

  /** `own` has one column for each entry of `match` that names one. */
  constructor(
    private readonly lock: Lock,
    schema: Schema,
    private readonly own: LockedColumn[],
    private readonly zoneAndLocale: ZoneAndLocale,
  ) {
    const fieldOf = (name: string): Field => comparableField(lock.table, schema, name);
    this.fields = lock.match.flatMap((entry) => ("own" in entry ? fieldOf(entry.column) : []));
    this.constants = lock.match.flatMap((entry) => {
      if ("own" in entry) return [];
      const field = fieldOf(entry.column);
      const value = entry.constant === null ? null : storedAs(field, entry.constant, zoneAndLocale.timeZone);
      if (value !== undefined) return { field, value };
      throw this.misfit(field, `it never matches ${quoted(entry.constant ?? "")}`);
    });
  }

  /** `wanted` has the records' values of each own column, where they are known by now. */
  query(wanted: ((Value | null)[] | undefined)[], limit = MAX_LOCKS + 1): Query {
    const parameters = new Parameters();
    const conditions = [
      ...this.constants.map(({ field, value }) => isAmongSql(ALIAS, { field }, [value], parameters)),
      ...this.fields.flatMap((field, at) => {
        const [own, values] = [this.own[at] as LockedColumn, wanted[at]];
        const asks = values && own.exact && own.field.type === field.type;
        return asks ? isAmongSql(ALIAS, { field, anyCase: own.anyCase }, [...new Set(values)], parameters) : [];
      }),
    ];
    const selected = [
      "TRUE AS locked",
      ...this.fields.map(({ name }, at) => `${qualified(ALIAS, name)} AS locked_${at}`),
    ];
    const where = conditions.length > 0 ? ` WHERE ${conditions.join(" AND ")}` : "";
    const sql = `SELECT DISTINCT ${selected.join(", ")} FROM ${quoteTable(this.lock.table)} AS ${ALIAS}${where} LIMIT ${limit}`;
    return { sql, parameters: parameters.all };
  }

  /** Makes the function that says whether a record's own values are among the query's rows. */
  tester(result: QueryResult): (values: Row) => boolean {
    if (result.rows.length > MAX_LOCKS)
      throw misconfigured(
        `${tableName(this.lock.table)} holds more than ${counted(MAX_LOCKS, "lock")}. Name a view with fewer.`,
      );
    const idOf = recordIdentifier(this.own);
    const lockedIds = new Set(this.locked(result).map(idOf));
    // A key that is older than its column's period may be any day of that period.
    const starts = this.own.map(({ exact, codec }) =>
      exact ? undefined : memoize((day: Value) => codec.reader(MACHINE_UTC)(codec.toJson(day))),
    );
    return (values) =>
      lockedIds.has(idOf(values.map((value, at) => (value === null ? null : (starts[at]?.(value) ?? value)))));
  }

  /** The query's rows, as values of the own columns. */
  locked({ fields, rows }: QueryResult): Row[] {
    // The result has the types of now, and the schema may be older.
    const readers = this.own.map((own, at) =>
      this.reader(own, { ...(fields[at + 1] as Field), name: this.fields[at]?.name ?? "" }),
    );
    return rows
      .map((row) => readers.map((read, at) => read(row[at + 1] ?? null)))
      .filter((values) => !values.includes(null));
  }

  /** A lock's value in the type of the record's column. NULL equals nothing. */
  private reader({ field: own, codec }: LockedColumn, field: Field): (input: Json) => Value | null {
    const spellings = [false, ...(field.type === "STRING" ? [true] : [])];
    const readers = spellings.map((typed) => codec.reader({ ...this.zoneAndLocale, typed }));
    return (input) => {
      if (input === null) return null;
      const value = readers.map((read) => attempt(() => read(input))).find(isValue);
      if (value !== undefined || own.type === field.type) return value ?? null;
      // To pass over it could leave open what was meant to be closed.
      throw this.misfit(field, `one of its values cannot be compared with ${own.name}, which is ${typeName(own)}`);
    };
  }

  private misfit(field: Field, why: string): Refusal {
    return misconfigured(
      `The column ${field.name} of ${tableName(this.lock.table)} is ${typeName(field)}, and ${why}. Correct the table, or lock in hub.yaml.`,
    );
  }
}
