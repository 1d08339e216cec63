import type { BigQuery } from "../bigquery";
import { isFailure } from "../bigquery/errors";
import { Parameters } from "../bigquery/rest/parameters";
import type { Query } from "../bigquery/rest/queries";
import type { Row } from "../bigquery/rows/row-layout";
import type { Field, Schema } from "../bigquery/schema";
import { quoteTable } from "../bigquery/table-ref";
import { type Value, ValueError } from "../bigquery/values/codec";
import type { Binding, BoundColumn } from "../columns/binding";
import { isAmong, qualified } from "../columns/comparisons";
import { storedAs } from "../columns/lookup-tables";
import type { OptionQuestion } from "../columns/options/user-options";
import { editTimeColumn, holdsEmail, isEmail } from "../config/declaration";
import type { ActionConfig } from "../config/model";
import { CurrentRows, rowAlias } from "./current-view";
import { storedReader, textOfValue } from "./stored-values";
import type { Origin } from "./stores/log/reads";

type KeyValues = { field: Field; value: Value | null }[];

function keyCondition(action: ActionConfig, key: KeyValues, parameters: Parameters): string {
  const conditions = key.map(({ field, value }) =>
    isAmong(rowAlias(action), { field, anyCase: holdsEmail(action, field.name) }, [value], parameters),
  );
  return conditions.join(" AND ");
}

/** It reads the table and not its view, through which BigQuery may not push the filter. */
export function prefillQuery(
  { action, schema, timeZone }: { action: ActionConfig; schema: Schema; timeZone: string },
  key: KeyValues,
  shown: Field[],
): Query {
  const rows = new CurrentRows(action, schema, timeZone);
  const parameters = new Parameters();
  // Ordering reads every column, protected ones too, and an upsert's key has one row.
  const several = !action.mode.overwritesWholeRow || action.key.some((name) => holdsEmail(action, name));
  const sql = [
    `SELECT ${shown.map(({ name }) => qualified(rows.alias, name)).join(", ")}`,
    ...rows.source(action.table, keyCondition(action, key, parameters)),
    several ? `ORDER BY ${rows.latestFirst} LIMIT 1` : "LIMIT 1",
  ].join(" ");
  return { sql, parameters: parameters.all };
}

/** Those of the key's columns that have a value, or may have none. */
function knownKey({ columns }: Binding, readings: OptionQuestion["readings"]): KeyValues {
  return columns.flatMap((column) => {
    const value = readings.get(column);
    const known = value !== undefined && !(value instanceof ValueError) && (value !== null || !column.required);
    return column.isKey && known ? { field: column.field, value } : [];
  });
}

/** Whether some row has exactly this key. False where the hub may not look. */
export async function isStoredKey(
  bigquery: BigQuery,
  binding: Binding,
  readings: OptionQuestion["readings"],
  deadline: number,
): Promise<boolean> {
  const { action } = binding;
  const key = knownKey(binding, readings);
  if (key.length < binding.columns.filter(({ isKey }) => isKey).length) return false;
  const parameters = new Parameters();
  const sql = `SELECT TRUE AS found FROM ${quoteTable(action.table)} AS ${rowAlias(action)} WHERE ${keyCondition(action, key, parameters)} LIMIT 1`;
  try {
    return (await bigquery.query(action.table, { sql, parameters: parameters.all }, deadline)).rows.length > 0;
  } catch (error) {
    if (isFailure(error, "denied", "refused", "not_found", "over_cap")) return false;
    throw error;
  }
}

/** A record, as a form shows it. */
export interface Stored {
  exists: boolean;
  values: Map<BoundColumn, Value | null>;
  origin?: Origin;
  waitingOn?: string;
}

/** The record of an `upsert` or a keyed `append`. `key` is in the order of the binding's columns. */
export async function readWholeRow(bigquery: BigQuery, binding: Binding, key: Row, deadline: number): Promise<Stored> {
  const { action, columns } = binding;
  const author = columns.find(({ config, field }) => isEmail(config.source) && field.type === "STRING");
  const time = columns.find(({ config }) => config === editTimeColumn(action));
  const shown = columns.filter(
    (column) => (column.config.source.kind === "form" && !column.isKey) || column === author || column === time,
  );
  const query = prefillQuery(
    binding,
    columns.filter(({ isKey }) => isKey).map(({ field }, at) => ({ field, value: key[at] ?? null })),
    shown.map(({ field }) => field),
  );
  const [row] = (await bigquery.query(action.table, query, deadline)).rows;
  const values = new Map(shown.map((column, at) => [column, storedReader(column.field)(row?.[at])]));
  const [by, when] = [author, time].map((column) => column && textOfValue(column, values.get(column)));
  const at = when ? storedAs({ name: "", type: "TIMESTAMP", mode: "NULLABLE" }, when, binding.timeZone) : undefined;
  const origin = { by: by ?? undefined, at: at === undefined || time?.field.type === "DATE" ? undefined : Number(at) };
  return { exists: row !== undefined, values, origin };
}
