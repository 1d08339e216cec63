import type { ColumnType } from "../bigquery/schema";
import { NUMERIC_SCALE } from "../tabular/compute";
import { ColumnRules, type ZoneAndLocale } from "./column-rules";
import type { ComputedColumn } from "./model";

// These functions say what follows from declaring a computed column.

/** Returns how many decimals the column is rounded to. */
export function decimalsOf({ type }: ComputedColumn): number {
  if (type.type === "INT64") return 0;
  return type.precision ? Number(type.scale ?? 0) : NUMERIC_SCALE;
}

export function hasBounds({ min, max }: ComputedColumn): boolean {
  return min !== undefined || max !== undefined;
}

/** Says whether a type is exact, and fits a NUMERIC. */
export function isExactNumber({ type, mode }: ColumnType): boolean {
  return mode !== "REPEATED" && (type === "INT64" || type === "NUMERIC");
}

/** Returns the rules that show the column's values and hold them to its bounds. Its type's precision limits nothing. */
export function computedRules(column: ComputedColumn, zoneAndLocale: ZoneAndLocale): ColumnRules {
  const type: ColumnType = { type: column.type.type, mode: "NULLABLE" };
  return new ColumnRules({ ...column, source: { kind: "form" } }, type, zoneAndLocale);
}
