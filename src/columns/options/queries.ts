import { Parameters } from "../../bigquery/rest/parameters";
import type { Query } from "../../bigquery/rest/queries";
import type { Field, Schema } from "../../bigquery/schema";
import { quoteTable, tableName } from "../../bigquery/table-ref";
import { typeName } from "../../bigquery/type-names";
import type { Value } from "../../bigquery/values/codec";
import { misconfigured } from "../../common/refusal";
import { quoted } from "../../common/wording";
import { isEmail } from "../../config/declaration";
import type { OptionTable } from "../../config/model";
import { isAmongSql, qualified, TEXT, textSql } from "../comparisons";
import type { ComparedColumn } from "../identity";
import { comparableField, storedAs } from "../lookup-tables";

/** Past this many options, the form shows a text box, and the value is still checked. */
export const MAX_OPTIONS = 1000;
const ALIAS = "option_row";

/** For each entry of `match`, the values that pass. */
export type FilterValues = (Value | null)[][];

/** The queries of one table of options. Throws a Refusal if the table lacks a column that can serve. */
export class OptionQueries {
  readonly value: Field;
  /** The table's column for each entry of `match`. */
  readonly matched: ComparedColumn[];
  private readonly labels: Field[];

  constructor(
    private readonly source: OptionTable,
    schema: Schema,
  ) {
    const field = (name: string): Field => comparableField(source.table, schema, name);
    this.value = field(source.value);
    this.labels = source.label.length > 0 ? source.label.map(field) : [this.value];
    this.matched = source.match.map(({ column, source: from }) => {
      const matched = field(column);
      if (from.kind === "constant" && from.value !== null && storedAs(matched, from.value, "UTC") === undefined) {
        throw misconfigured(
          `The column ${column} of ${tableName(source.table)} is ${typeName(matched)}, so it never matches ${quoted(from.value)}. Correct match in hub.yaml.`,
        );
      }
      return { field: matched, anyCase: isEmail(from) };
    });
  }

  /** Selects the values and labels that pass the filters, and one more if there are too many. */
  list(filters: FilterValues): Query {
    const parameters = new Parameters();
    const sql = this.select([], `${qualified(ALIAS, this.value.name)} IS NOT NULL`, filters, parameters);
    return { sql: `${sql} LIMIT ${MAX_OPTIONS + 1}`, parameters: parameters.all };
  }

  /**
   * Selects the options with one of these values, or of these labels in lower case. A row ends in the columns of `ending`.
   */
  find(
    filters: FilterValues,
    values: Value[],
    labels: string[],
    ending = this.matched.map(({ field }) => field),
  ): Query {
    const parameters = new Parameters();
    const alternatives = [
      ...(values.length > 0 ? [isAmongSql(ALIAS, { field: this.value }, values, parameters)] : []),
      ...(labels.length > 0 ? [`LOWER(TRIM(${this.labelText})) IN UNNEST(${parameters.list(TEXT, labels)})`] : []),
    ];
    const wanted = `${qualified(ALIAS, this.value.name)} IS NOT NULL AND (${alternatives.join(" OR ")})`;
    const more = ending.map((field, index) => `${qualified(ALIAS, field.name)} AS matched_${index}`);
    return { sql: this.select(more, wanted, filters, parameters), parameters: parameters.all };
  }

  private get labelText(): string {
    const parts = this.labels.map((field) => textSql(qualified(ALIAS, field.name), field));
    return parts.length === 1 ? (parts[0] as string) : `ARRAY_TO_STRING([${parts.join(", ")}], ' ')`;
  }

  private select(more: string[], wanted: string, filters: FilterValues, parameters: Parameters): string {
    const [first, second] = this.labels as [Field, Field?];
    const label = second ? this.labelText : qualified(ALIAS, first.name);
    const conditions = this.matched.map((column, index) => isAmongSql(ALIAS, column, filters[index] ?? [], parameters));
    return [
      `SELECT DISTINCT ${[`${qualified(ALIAS, this.value.name)} AS option_value`, `${label} AS option_label`, ...more].join(", ")}`,
      `FROM ${quoteTable(this.source.table)} AS ${ALIAS}`,
      `WHERE ${[wanted, ...conditions].join(" AND ")}`,
    ].join(" ");
  }
}
