import type { Field, FieldType, Schema } from "../../bigquery/schema";
import { finderOf } from "../../bigquery/schema";
import { machineText } from "../../bigquery/values";
import { ValueError, type ValueReader } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import { visiblePart } from "../../common/clean-text";
import { listed } from "../../common/wording";
import type { ActionConfig } from "../../config/model";
import { withFields } from "../../config/table-design";
import { badResult } from "../../looker/results/failures";
import type { ResultField } from "../../looker/results/flattener";
import { fullColumnName, mapFields } from "./field-map";

const NUMBER_TYPES: FieldType[] = ["INT64", "NUMERIC", "BIGNUMERIC", "FLOAT64"];
const WHOLE =
  /^(count|count_distinct|int|date_(year|hour_of_day|day_of_(week_index|month|year)|week_of_year|(fiscal_)?month_num))$/;
const DAYS = /^date(_(date|week|month|quarter))?$/;
const INSTANTS = /^date_(time|raw|second|(hour|minute|millisecond)\d*|microsecond)$/;
const NUMBERS = /^(number|distance|min|max|running_total|(sum|average|median|percent|duration).*)$/;

/** The column type that holds every value of a field. Looker's `number` may have any number of digits. */
function columnTypeFor({ type = "", numeric }: ResultField, iceberg: boolean): FieldType {
  if (type === "yesno") return "BOOL";
  if (type === "location") return iceberg ? "STRING" : "GEOGRAPHY";
  if (WHOLE.test(type)) return "INT64";
  if (DAYS.test(type)) return "DATE";
  if (INSTANTS.test(type)) return "TIMESTAMP";
  if (type.startsWith("date") || !(numeric ?? NUMBERS.test(type))) return "STRING";
  return iceberg ? "NUMERIC" : "BIGNUMERIC";
}

/**
 * A column that was made for a number outlives a change of the field to text. This makes `read` refuse the texts that
 * the column would store as something else, such as `0042`.
 */
export function keepingText(read: ValueReader, { config, field, rules }: BoundColumn, from: ResultField): ValueReader {
  if (config.type || field.mode === "REPEATED" || !NUMBER_TYPES.includes(field.type)) return read;
  const isText = from.type !== undefined && columnTypeFor(from, false) === "STRING";
  const changed = new ValueError(
    `The type of ${from.name} has changed: it is text now, and this column holds numbers. Ask the hub's admin to give the field a STRING column in hub.yaml.`,
  );
  const survives = (text: string): boolean => {
    if (!isText) return !/^[+-]?0\d/.test(text);
    const value = rules.typedValue(text);
    return value !== undefined && machineText(rules.codec, value) === text;
  };
  return (input) => {
    if (typeof input === "string" && !survives(visiblePart(input))) throw changed;
    return read(input);
  };
}

/** Returns `schema` with a new column for each field that has none. */
export function widened(
  action: ActionConfig,
  schema: Schema,
  fields: readonly ResultField[],
  iceberg: boolean,
): Schema {
  const { placed, unplaced } = mapFields(action, schema, fields);
  const declared = finderOf(action.columns);
  const inSchema = finderOf(schema);
  const wanted = [
    ...placed.map(({ column, place }) => ({ name: column.name, from: fields[place] })),
    ...(action.mode.deletesByKey ? [] : unplaced).map((place) => {
      const from = fields[place] as ResultField;
      const name = fullColumnName(from);
      return { name: name === undefined || declared(name) ? undefined : name, from };
    }),
  ].flatMap(({ name, from }) => (name && from && !inSchema(name) ? [{ name, from }] : []));

  const untyped = wanted.filter(({ from }) => from.type === undefined && !from.numeric);
  if (untyped.length > 0) {
    throw badResult(
      `The result does not give the type of ${listed(untyped.map(({ from }) => from.name))}, so no column can be made. Send it in the format JSON – Detailed, or add the column by hand.`,
      "no field types",
    );
  }
  return withFields(
    schema,
    wanted.map(({ name, from }): Field => ({ name, type: columnTypeFor(from, iceberg), mode: "NULLABLE" })),
  );
}
