import type { Schema } from "../../bigquery/schema";
import { finderOf, isColumnName } from "../../bigquery/schema";
import { tableName } from "../../bigquery/table-ref";
import { mayLackField, missingField } from "../../columns/result-values";
import { listed } from "../../common/wording";
import { isKey } from "../../config/declaration";
import type { ActionConfig, ColumnConfig } from "../../config/model";
import { badResult } from "../../looker/results/failures";
import type { ResultField } from "../../looker/results/flattener";

/** A column, and the place in the result's rows of the field that fills it. The place is -1 if the result lacks it. */
export interface FieldColumn {
  column: ColumnConfig;
  place: number;
}

export interface FieldMap {
  placed: FieldColumn[];
  /** The places of the fields that no column takes. */
  unplaced: number[];
}

/**
 * Returns the column name for a field, or undefined if it would be too long. `orders.total` gives `orders_total`.
 * `_file.name`, whose prefix BigQuery reserves, gives `field_file_name`.
 */
export function fullColumnName({ name }: ResultField): string | undefined {
  const column = name.replace(/[^\p{L}\p{M}\p{N}_ -]/gu, "_");
  return [column, `field${column}`].find(isColumnName);
}

/** Finds each field its column: the one that names it, else `view_field`, else `field`. */
export function mapFields(action: ActionConfig, schema: Schema, fields: readonly ResultField[]): FieldMap {
  const inResult = finderOf(fields.map(({ name }, place) => ({ name, place })));
  const declared = finderOf(action.columns);
  const placed = action.columns.flatMap((column): FieldColumn[] => {
    const { source } = column;
    return source.kind === "field" ? [{ column, place: inResult(source.name)?.place ?? -1 }] : [];
  });
  const named = new Set(placed.map(({ place }) => place));
  const free = new Map(schema.filter(({ name }) => !declared(name)).map((field) => [field.name.toLowerCase(), field]));
  const unplaced: number[] = [];
  fields.forEach((field, place) => {
    if (named.has(place)) return;
    const candidates = [
      field.name.replaceAll(".", "_"),
      fullColumnName(field),
      field.name.slice(field.name.indexOf(".") + 1),
    ];
    const found = candidates.map((name) => free.get(name?.toLowerCase() ?? "")).find(Boolean);
    if (found) placed.push({ column: { name: found.name, source: { kind: "field", name: field.name } }, place });
    else unplaced.push(place);
  });
  return {
    placed: action.mode.deletesByKey ? placed.filter(({ column }) => isKey(action, column.name)) : placed,
    unplaced,
  };
}

/** Throws unless every field has a column of its own, and every column that names a field has it. */
export function requireCompleteMap(
  action: ActionConfig,
  fields: readonly ResultField[],
  { placed, unplaced }: FieldMap,
): void {
  const nameAt = (place: number): string => fields[place]?.name ?? "";
  const table = tableName(action.table);
  const taken = new Map<string, number>();
  for (const { column, place } of placed) {
    if (place < 0 && column.source.kind === "field" && !mayLackField(column))
      throw missingField(column.source.name, column.name);
    const rival = taken.get(column.name);
    taken.set(column.name, place);
    if (rival === undefined) continue;
    throw badResult(
      `Both ${nameAt(rival)} and ${nameAt(place)} would fill the column ${column.name} of ${table}. Remove one from the query, or give each a column in hub.yaml.`,
      `two fields for ${column.name}`,
    );
  }
  if (unplaced.length === 0 || action.extraFields === "ignore") return;
  throw badResult(
    `${table} has no column for ${listed(unplaced.map(nameAt))}. Remove ${unplaced.length > 1 ? "them" : "it"} from the query, or ask the hub's admin for a column, schema: grow or extra_fields: ignore.`,
    "a field has no column",
  );
}
