import { Parameters } from "../../bigquery/rest/parameters";
import type { Query } from "../../bigquery/rest/queries";
import type { Field, Schema } from "../../bigquery/schema";
import { quoteTable } from "../../bigquery/table-ref";
import type { Value } from "../../bigquery/values/codec";
import { isEmail } from "../../config/declaration";
import type { OptionTable } from "../../config/model";
import { type Compared, isAmong, qualified } from "../comparisons";
import { comparableField } from "./lookup-tables";

/** Past this many, the form shows a text box, and the value is still checked. */
export const MAX_OPTIONS = 1000;
const ALIAS = "option_row";

/** The queries of one table of options. Throws a Refusal if the table lacks a column that can serve. */
export class OptionQueries {
  readonly value: Field;
  /** One for each entry of `match`. */
  readonly matched: Compared[];
  private readonly label: Field;

  constructor(
    private readonly source: OptionTable,
    schema: Schema,
  ) {
    const field = (name: string): Field => comparableField(source.table, schema, name);
    this.value = field(source.value);
    this.label = field(source.label ?? source.value);
    this.matched = source.match.map(({ column, source }) => ({ field: field(column), anyCase: isEmail(source) }));
  }

  /** The values and labels that pass the filters; with `only`, that one value. */
  list(filters: Value[], only?: Value): Query {
    const parameters = new Parameters();
    const value = qualified(ALIAS, this.value.name);
    const conditions = [
      only === undefined ? `${value} IS NOT NULL` : isAmong(ALIAS, { field: this.value }, [only], parameters),
      ...this.matched.map((column, index) => isAmong(ALIAS, column, [filters[index] as Value], parameters)),
    ];
    const sql = [
      `SELECT DISTINCT ${value} AS option_value, ${qualified(ALIAS, this.label.name)} AS option_label`,
      `FROM ${quoteTable(this.source.table)} AS ${ALIAS}`,
      `WHERE ${conditions.join(" AND ")}`,
      `ORDER BY option_label, option_value LIMIT ${MAX_OPTIONS + 1}`,
    ].join(" ");
    return { sql, parameters: parameters.all };
  }
}
