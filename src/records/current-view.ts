import { type Field, findNamed, type Schema } from "../bigquery/schema";
import { quoteIdentifier, quoteTable, type TableRef } from "../bigquery/table-ref";
import { qualified, TEXT } from "../columns/comparisons";
import { identitySql } from "../columns/identity";
import { columnWith, editTimeColumn, holdsEmail } from "../config/declaration";
import type { ActionConfig } from "../config/model";
import { orderFieldsIn, ROW_NUMBER, WRITTEN_AT } from "../config/table-design";

/** The table's alias in SQL. In ORDER BY and QUALIFY, a column of the same name would hide it. */
export function rowAlias(action: ActionConfig, alias = "stored_row"): string {
  return findNamed(action.columns, alias) ? rowAlias(action, `${alias}_`) : alias;
}

/** The SQL that finds each record's latest row, in a table that holds every edit whole. */
export class CurrentRows {
  readonly alias: string;
  private readonly ordering: Field[];

  constructor(
    private readonly action: ActionConfig,
    private readonly schema: Schema,
    private readonly timeZone: string,
  ) {
    this.alias = rowAlias(action);
    this.ordering = orderFieldsIn(action, schema);
  }

  /** The last term settles any tie by the rows' content, so every query picks the same row. */
  get latestFirst(): string {
    const number = findNamed(this.ordering, ROW_NUMBER.name);
    const terms = [this.time, this.writeId, number && qualified(this.alias, number.name), this.content];
    return terms.flatMap((term) => (term ? `${term} DESC` : [])).join(", ");
  }

  /** A FROM and a WHERE. Of a send that was delivered twice, they give only the rows of its first arrival. */
  source(table: TableRef, condition: string): string[] {
    const { alias, writeId, time } = this;
    const rows = [`FROM ${quoteTable(table)} AS ${alias}`, `WHERE ${condition}`];
    if (!writeId || !time || !this.action.mode.appendsWholeRows) return rows;
    const first = `RANK() OVER (PARTITION BY ${this.key}, ${writeId} ORDER BY ${time}) = 1`;
    const inner = ["SELECT *", ...rows, `QUALIFY ${first} OR ${writeId} IS NULL`];
    return ["FROM (", ...inner.map((line) => `  ${line}`), `) AS ${alias}`, "WHERE TRUE"];
  }

  viewSql(table: TableRef): string {
    const hidden = this.ordering.map(({ name }) => quoteIdentifier(name));
    return [
      hidden.length > 0 ? `SELECT * EXCEPT (${hidden.join(", ")})` : "SELECT *",
      ...this.source(table, "TRUE"),
      "QUALIFY ROW_NUMBER() OVER (",
      `  PARTITION BY ${this.key}`,
      `  ORDER BY ${this.latestFirst}`,
      ") = 1",
    ].join("\n");
  }

  private get content(): string {
    const { alias, schema, ordering } = this;
    if (ordering.length === 0) return `TO_JSON_STRING(${alias})`;
    return contentSql(
      alias,
      schema.filter((field) => !ordering.includes(field)),
    );
  }

  private get key(): string {
    const terms = this.action.key.map((name) => {
      const field = findNamed(this.schema, name) ?? TEXT;
      return identitySql({ field, anyCase: holdsEmail(this.action, name) }, qualified(this.alias, name));
    });
    return terms.join(", ");
  }

  private get writeId(): string | undefined {
    const column = columnWith(this.action, "write_id");
    return column && qualified(this.alias, column.name);
  }

  private get time(): string | undefined {
    const field = findNamed(this.schema, editTimeColumn(this.action)?.name ?? "");
    if (!field) return undefined;
    const own = qualified(this.alias, field.name);
    if (field.type !== "DATETIME" || !findNamed(this.ordering, WRITTEN_AT.name)) return own;
    // An earlier version wrote only the wall time.
    return `IFNULL(${qualified(this.alias, WRITTEN_AT.name)}, ${instantSql(own, this.timeZone)})`;
  }
}

/** SQL for the instant of a DATETIME. */
export function instantSql(wallTime: string, timeZone: string): string {
  // BigQuery knows a zone only in its own letter case.
  const name = new Intl.DateTimeFormat("en", { timeZone }).resolvedOptions().timeZone;
  return `TIMESTAMP(${wallTime}, '${name}')`;
}

/** SQL for a row's JSON as it was before the hub added columns, which would change how two rows sort. */
export function contentSql(alias: string, fields: readonly Field[]): string {
  return `TO_JSON_STRING(STRUCT(${fields.map(({ name }) => `${qualified(alias, name)} AS ${quoteIdentifier(name)}`).join(", ")}))`;
}
