import type { BigQuery } from "../bigquery";
import { isFailure } from "../bigquery/errors";
import { Parameters } from "../bigquery/rest/parameters";
import type { Query } from "../bigquery/rest/queries";
import type { Field } from "../bigquery/schema";
import { quoteTable } from "../bigquery/table-ref";
import { type Value, ValueError } from "../bigquery/values/codec";
import type { BoundColumn } from "../columns/binding";
import { isAmong, qualified } from "../columns/comparisons";
import type { MatchValues } from "../columns/options";
import { holdsEmail, isKey } from "../config/declaration";
import type { ActionConfig } from "../config/model";
import { latestFirst, rowAlias } from "./current-view";

/** It reads the table and not its view, through which BigQuery may not push the filter. */
export function prefillQuery(action: ActionConfig, key: { field: Field; value: Value }[], shown: Field[]): Query {
  const alias = rowAlias(action);
  const parameters = new Parameters();
  const conditions = key.map(({ field, value }) =>
    isAmong(alias, { field, anyCase: holdsEmail(action, field.name) }, [value], parameters),
  );
  // Ordering reads every column, protected ones too, and an upsert's key has one row.
  const several = action.write !== "upsert" || action.key.some((name) => holdsEmail(action, name));
  const sql = [
    `SELECT ${shown.map(({ name }) => qualified(alias, name)).join(", ")}`,
    `FROM ${quoteTable(action.table)} AS ${alias}`,
    `WHERE ${conditions.join(" AND ")}`,
    several ? `ORDER BY ${latestFirst(action)} LIMIT 1` : "LIMIT 1",
  ].join(" ");
  return { sql, parameters: parameters.all };
}

/** The stored values of the record that the form edits. Empty if its key is not known, or it is new. */
export async function storedValues(
  bigquery: BigQuery,
  { binding, readings }: MatchValues,
  deadline: number,
): Promise<Map<BoundColumn, Value>> {
  const { action } = binding;
  const stored = new Map<BoundColumn, Value>();
  const key = binding.columns.filter(({ field }) => isKey(action, field.name));
  const editable = [...binding.form.values()].filter((column) => !key.includes(column));
  const known = key.flatMap((column) => {
    const value = readings.get(column) ?? null;
    return value === null || value instanceof ValueError ? [] : { field: column.field, value };
  });
  if (known.length < action.key.length || editable.length === 0) return stored;

  const query = prefillQuery(
    action,
    known,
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
