import { type Field, findNamed, type Schema } from "../bigquery/schema";
import { quoteText } from "../bigquery/table-ref";
import { allowsType } from "../bigquery/type-limits";
import { qualified } from "../columns/comparisons";
import { actionsSharingTable, isSameTable } from "../config/edits";
import type { ActionConfig } from "../config/model";
import { followersOf, operandsInRecords } from "../config/source-columns";

// The SQL that the hub and the view `<table>_effective` share, so that both read a source alike.

const NUMBERS = ["INT64", "NUMERIC", "BIGNUMERIC", "FLOAT64"];

/** Whether a column of one type can follow a column of the other. */
export function canFollow(own: Field, source: Field): boolean {
  if ([own, source].some(({ mode }) => mode === "REPEATED") || !allowsType("comparison", own)) return false;
  if (["RANGE", "INTERVAL"].includes(own.type)) return false;
  return own.type === source.type || [own, source].every(({ type }) => NUMBERS.includes(type));
}

/** Returns SQL for a source's value in the type of the column that follows it. One that does not fit is NULL. */
export function followedSql(own: Field, source: Field, sql: string): string {
  const cast = own.type === source.type ? sql : `SAFE_CAST(${sql} AS ${own.type})`;
  if (!["NUMERIC", "BIGNUMERIC"].includes(own.type) || !own.precision) return cast;
  // BigQuery rounds halves away from zero.
  const rounded = `SAFE.ROUND(${cast}, ${own.scale ?? 0})`;
  const tooLong = quoteText(`^-?[1-9][0-9]{${Number(own.precision) - Number(own.scale ?? 0)}}`);
  return `IF(REGEXP_CONTAINS(CAST(${rounded} AS STRING), ${tooLong}), NULL, ${rounded})`;
}

/** Returns SQL for a column of `records` as an operand of `compute`. */
export function operandSql(source: Field, sql: string): string {
  return source.type === "NUMERIC" ? sql : `SAFE_CAST(${sql} AS NUMERIC)`;
}

/** Returns the columns of an action's `records` that the actions of its table show, follow or compute with. */
export function usedSourceFields(action: ActionConfig, actions: readonly ActionConfig[], schema: Schema): Field[] {
  const used = actionsSharingTable(actions, action)
    .filter(({ records }) => records && action.records && isSameTable(records.table, action.records.table))
    .flatMap((one) => [
      ...(one.records?.show ?? []),
      ...followersOf(one).map(({ follows }) => follows),
      ...operandsInRecords(one),
    ])
    .map((name) => findNamed(schema, name));
  return schema.filter((field) => used.includes(field));
}

/** A source may have a key twice. The row that counts is the first by its columns, in the order of the table, NULLs last. */
export function sourceOrderTerms(alias: string, schema: Schema, used: Field[]): string[] {
  const ordered = schema.filter(({ name }) => used.some((field) => field.name === name));
  return ordered
    .filter((field) => allowsType("comparison", field))
    .map(({ name }) => `${qualified(alias, name)} NULLS LAST`);
}

export function firstSourceRowSql(alias: string, schema: Schema, used: Field[], keySql: string[]): string {
  const terms = sourceOrderTerms(alias, schema, used);
  return `QUALIFY ROW_NUMBER() OVER (PARTITION BY ${keySql.join(", ")}${terms.length > 0 ? ` ORDER BY ${terms.join(", ")}` : ""}) = 1`;
}

/** Returns SQL for the source's value that a row of the log kept with its override of a column, as machine text. */
export function keptSourceSql(proposalSql: string, { name }: Field): string {
  return `JSON_VALUE(${proposalSql}, ${quoteText(`$.sources."${name}"`)})`;
}
