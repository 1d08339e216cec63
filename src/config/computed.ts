import type { ColumnType } from "../bigquery/schema";
import { NUMERIC_SCALE } from "../tabular/compute";
import type { ColumnConfig, ComputedColumn } from "./model";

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

/** Returns a column that shows the same values, and has the same bounds. The type's precision limits nothing. */
export function asColumn(column: ComputedColumn): ColumnConfig & { type: ColumnType } {
  return { ...column, source: { kind: "form" }, type: { type: column.type.type, mode: "NULLABLE" } };
}
