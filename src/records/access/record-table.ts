import { Parameters } from "../../bigquery/rest/parameters";
import type { Query } from "../../bigquery/rest/queries";
import type { Row } from "../../bigquery/rows/row-layout";
import type { Field, Schema } from "../../bigquery/schema";
import { findNamed } from "../../bigquery/schema";
import type { TableRef } from "../../bigquery/table-ref";
import { quoteTable, tableName } from "../../bigquery/table-ref";
import { typeName } from "../../bigquery/type-names";
import { codecFor, machineText } from "../../bigquery/values";
import type { BoundColumn } from "../../columns/binding";
import { areAmongSql, qualified, textSql } from "../../columns/comparisons";
import { type ComparedColumn, identitySql } from "../../columns/identity";
import { comparableField, storedAs } from "../../columns/lookup-tables";
import { misconfigured } from "../../common/refusal";
import { listed } from "../../common/wording";
import type { StringFilter } from "./string-filter";

export const RECORD_ALIAS = "record_row";

/** A test of a column of `records`. */
export interface RecordFilter {
  name: string;
  filter: StringFilter;
}

/** The queries of the table named by `records`. Throws a Refusal if the table lacks a column that they need. */
export class RecordTable {
  /** The key columns that this table has, each with its place in the key. */
  readonly links: (ComparedColumn & { column: BoundColumn; at: number })[];

  constructor(
    readonly table: TableRef,
    readonly schema: Schema,
    key: BoundColumn[],
    private readonly filters: RecordFilter[],
  ) {
    this.links = key.flatMap((column, at) =>
      findNamed(schema, column.field.name)
        ? { column, at, field: this.field(column.field.name), anyCase: column.anyCase }
        : [],
    );
    if (this.links.length > 0) return;
    const names = listed(key.map(({ field }) => field.name));
    throw misconfigured(
      `${tableName(table)} has none of the key's columns (${names}). Name a table or view that has one, under records.`,
    );
  }

  field(name: string): Field {
    return comparableField(this.table, this.schema, name);
  }

  /** A key's values in this table's own types. Undefined if no row can have them. */
  linked(key: Row): Row | undefined {
    const values = this.links.map(({ column, field, at }) => {
      const value = key[at] ?? null;
      if (value === null || field.type === column.field.type) return value;
      const text = machineText(column.rules.codec, value);
      const stored = storedAs(field, text, column.rules.machine.timeZone);
      // "007" and "7" are two keys, and only one of them is the number 7.
      const exact =
        stored !== undefined && (column.field.type !== "STRING" || machineText(codecFor(field), stored) === text);
      return exact ? stored : undefined;
    });
    return values.includes(undefined) ? undefined : (values as Row);
  }

  /** The distinct values of `selected` in the rows that the user may see, and that pass `where`. */
  select(selected: string[], parameters: Parameters, where?: string): string {
    return `SELECT DISTINCT ${selected.join(", ")} ${this.source(where ? [where] : [], parameters)}`;
  }

  /** A FROM and a WHERE that give the rows that the user may see, and that pass `conditions`. */
  source(conditions: string[], parameters: Parameters): string {
    const visible = this.filters.map(({ name, filter }) => {
      const field = filterable(this.field(name), this.table);
      return filter.sql(textSql(qualified(RECORD_ALIAS, field.name), field), parameters);
    });
    return `FROM ${quoteTable(this.table)} AS ${RECORD_ALIAS} WHERE ${[...conditions, ...visible].join(" AND ") || "TRUE"}`;
  }

  /** The columns of `show`. Throws a Refusal if one is missing. */
  shown(names: string[]): Field[] {
    return names.map((name) => findNamed(this.schema, name) ?? this.field(name));
  }

  /** The visible rows with these linked values: the links, then the columns named. */
  find(linked: Row[], names: string[]): Query {
    const parameters = new Parameters();
    const fields = [...this.links.map(({ field }) => field), ...names.map((name) => this.field(name))];
    const selected = fields.map(({ name }, at) => `${qualified(RECORD_ALIAS, name)} AS found_${at}`);
    const sql = this.select(selected, parameters, areAmongSql(RECORD_ALIAS, this.links, linked, parameters));
    return { sql, parameters: parameters.all };
  }

  /** A JOIN that gives `visible.found` to each row whose key, in `keySql`, is of a record that the user may see. */
  join(keySql: string[], parameters: Parameters): string {
    const sides = this.links.map(({ column, field, at, anyCase }) => {
      const side = (sql: string, type: Field): string => {
        const compared = field.type === column.field.type ? sql : textSql(sql, type);
        return identitySql({ field, anyCase }, compared);
      };
      return {
        theirs: side(qualified(RECORD_ALIAS, field.name), field),
        ours: side(keySql[at] as string, column.field),
      };
    });
    const rows = this.select(
      [...sides.map(({ theirs }, at) => `${theirs} AS link_${at}`), "TRUE AS found"],
      parameters,
    );
    return `LEFT JOIN (${rows}) AS visible ON ${sides.map(({ ours }, at) => `visible.link_${at} = ${ours}`).join(" AND ")}`;
  }
}

/** SQL and the hub spell these alike, so a filter means the same in both. */
const FILTERABLE = ["STRING", "INT64", "NUMERIC", "BIGNUMERIC", "DATE", "BOOL"];

export function filterable(field: Field, table: TableRef): Field {
  if (FILTERABLE.includes(field.type) && field.mode !== "REPEATED") return field;
  throw misconfigured(
    `access_filter names the column ${field.name} of ${tableName(table)}, which is ${typeName(field)}. It can test ${listed(FILTERABLE, "or")}.`,
  );
}
