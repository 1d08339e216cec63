import { type Field, findNamed, type Schema } from "../bigquery/schema";
import { quoteText } from "../bigquery/table-ref";
import { allowsType } from "../bigquery/type-limits";
import { qualified, textSql } from "../columns/comparisons";
import { type ComparedColumn, identitySql } from "../columns/identity";
import { actionsSharingTable, isSameTable } from "../config/edits";
import type { ActionConfig } from "../config/model";
import { followersOf, operandsInRecords } from "../config/source-columns";
import { instantSql } from "./current-view";
import { fromTextSql, isSpeltAsText } from "./sql-literals";

// The SQL that the hub and the view `<table>_effective` share, so that both read a source alike.

const NUMBERS = ["INT64", "NUMERIC", "BIGNUMERIC", "FLOAT64"];
const TIMES = ["DATE", "DATETIME", "TIMESTAMP"];

/** Whether a column of one type can follow a column of the other. */
export function canFollow(own: Field, source: Field): boolean {
  if (![own, source].every(isSpeltAsText)) return false;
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

/** Returns SQL for QUALIFY or a select list, which is true of the row that counts. */
export function isFirstSourceRowSql(alias: string, schema: Schema, used: Field[], keySql: string[]): string {
  const terms = sourceOrderTerms(alias, schema, used);
  return `ROW_NUMBER() OVER (PARTITION BY ${keySql.join(", ")}${terms.length > 0 ? ` ORDER BY ${terms.join(", ")}` : ""}) = 1`;
}

/** Returns SQL for the source's value that a row of the log kept with its override of a column, as machine text. */
function keptTextSql(proposalSql: string, { name }: Field): string {
  return `JSON_VALUE(${proposalSql}, ${quoteText(`$.sources."${name}"`)})`;
}

/** Returns SQL that is true if a row of the log kept a source's value, NULL included. */
function keptAnySql(proposalSql: string, own: Field): string {
  // JSON_VALUE gives NULL both for a null and for a name that is absent.
  const keptNull = `STRPOS(JSON_QUERY(${proposalSql}, '$.sources'), ${quoteText(`${JSON.stringify(own.name)}:null`)}) > 0`;
  return `IFNULL(${keptTextSql(proposalSql, own)} IS NOT NULL OR ${keptNull}, FALSE)`;
}

/** Returns SQL for what a row kept: "=" and the machine text, or nothing for a NULL. It is NULL if the row kept none. */
export function keptSourceSql(proposalSql: string, own: Field): string {
  return `IF(${keptAnySql(proposalSql, own)}, IFNULL('=' || ${keptTextSql(proposalSql, own)}, ''), NULL)`;
}

/** Returns SQL that is true if a row of the log kept a source's value, and `presentSql` is another. */
export function sourceChangedSql(proposalSql: string, own: Field, presentSql: string): string {
  const kept = fromTextSql(own, keptTextSql(proposalSql, own));
  return `${keptAnySql(proposalSql, own)} AND (${kept} IS DISTINCT FROM ${presentSql})`;
}

/** A key column that the source has. `theirs` and `ours` give SQL that is equal for the two sides of one record. */
export interface KeyLink {
  /** This is the column's place in the key. */
  at: number;
  /** This is the source's column. */
  field: Field;
  theirs(sql: string): string;
  ours(sql: string): string;
  /** Returns SQL for the source's value in the key's own type. */
  inOwnType(sql: string): string;
  /** Returns SQL that is true if a record can have the source's value: "007" is no INT64 key. */
  isKey(sql: string): string;
}

export function keyLinks(action: ActionConfig, key: ComparedColumn[], source: Schema, timeZone: string): KeyLink[] {
  return key.flatMap((column, at) => {
    const field = findNamed(source, column.field.name);
    const isOptional = findNamed(action.columns, column.field.name)?.required === false;
    return field ? { at, ...keyLink(column, field, isOptional, timeZone) } : [];
  });
}

/** Links a key column to the source's column of the same name, which may have another type. */
export function keyLink(
  { field: own, anyCase }: ComparedColumn,
  field: Field,
  isOptional: boolean,
  timeZone: string,
): Omit<KeyLink, "at"> {
  const areTimes = [own, field].every(({ type }) => TIMES.includes(type));
  const inCommonType = (sql: string, side: Field): string => {
    if (own.type === field.type) return sql;
    if (!areTimes) return textSql(sql, side);
    return side.type === "TIMESTAMP" ? sql : instantSql(`CAST(${sql} AS DATETIME)`, timeZone);
  };
  const comparing =
    (side: Field) =>
    (sql: string): string => {
      const identity = identitySql({ field: own, anyCase }, inCommonType(sql, side));
      // An outer join needs an equality, under which NULL would equal nothing.
      return isOptional ? `IFNULL('=' || SAFE_CAST(${identity} AS STRING), '')` : identity;
    };
  const [theirs, ours] = [comparing(field), comparing(own)];
  const inOwnType = (sql: string): string => {
    if (own.type === field.type) return sql;
    if (areTimes && own.type === "TIMESTAMP") return inCommonType(sql, field);
    const onTheWall = areTimes && field.type === "TIMESTAMP" ? `DATETIME(${sql}, ${quoteText(timeZone)})` : sql;
    return `SAFE_CAST(${onTheWall} AS ${own.type})`;
  };
  const isKey = (sql: string): string => {
    if (own.type !== field.type) return `${theirs(sql)} = ${ours(inOwnType(sql))}`;
    return isOptional ? "TRUE" : `${sql} IS NOT NULL`;
  };
  return { field, theirs, ours, inOwnType, isKey };
}
