import type { BigQuery } from "../bigquery";
import { isFailure } from "../bigquery/errors";
import { Parameters } from "../bigquery/rest/parameters";
import type { Query } from "../bigquery/rest/queries";
import type { Field, Schema } from "../bigquery/schema";
import { quoteTable } from "../bigquery/table-ref";
import { type Value, ValueError } from "../bigquery/values/codec";
import type { Binding, BoundColumn } from "../columns/binding";
import { isAmong, qualified } from "../columns/comparisons";
import type { Draft } from "../columns/options/choices";
import { holdsEmail } from "../config/declaration";
import type { ActionConfig } from "../config/model";
import { CurrentRows, rowAlias } from "./current-view";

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
  const several = action.write !== "upsert" || action.key.some((name) => holdsEmail(action, name));
  const sql = [
    `SELECT ${shown.map(({ name }) => qualified(rows.alias, name)).join(", ")}`,
    ...rows.source(action.table, keyCondition(action, key, parameters)),
    several ? `ORDER BY ${rows.latestFirst} LIMIT 1` : "LIMIT 1",
  ].join(" ");
  return { sql, parameters: parameters.all };
}

/** Those of the key's columns that have a value, or may have none. */
function knownKey({ columns }: Binding, readings: Draft["readings"]): KeyValues {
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
  readings: Draft["readings"],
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

/** The stored values of the record that the form edits. Empty if its key is not known, or it is new. */
export async function storedValues(
  bigquery: BigQuery,
  binding: Binding,
  readings: Draft["readings"],
  deadline: number,
): Promise<Map<BoundColumn, Value>> {
  const { action } = binding;
  const stored = new Map<BoundColumn, Value>();
  const editable = [...binding.form.values()].filter(({ isKey }) => !isKey);
  const key = knownKey(binding, readings);
  if (key.length < action.key.length || editable.length === 0) return stored;

  const query = prefillQuery(
    binding,
    key,
    editable.map(({ field }) => field),
  );
  const result = await bigquery.query(action.table, query, deadline).catch((error: unknown) => {
    // Generated LookML prefills the form itself, so such an action is not given the right to query.
    if (isFailure(error, "denied") && !action.triggers.includes("cell")) return undefined;
    throw error;
  });
  editable.forEach((column, index) => {
    const value = column.rules.typedValue(result?.rows[0]?.[index] ?? null);
    if (value !== undefined) stored.set(column, value);
  });
  return stored;
}
