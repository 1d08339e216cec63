import type { ColumnType } from "./schema";

const NOT_COMPARABLE = ["JSON", "GEOGRAPHY", "ARRAY", "STRUCT"];

const REFUSED_TYPES = {
  /** These types cannot be used with DISTINCT or `=`. */
  comparison: NOT_COMPARABLE,
  /** These types cannot be used in a window's PARTITION BY. */
  viewKey: [...NOT_COMPARABLE, "FLOAT64"],
  primaryKey: [...NOT_COMPARABLE, "FLOAT64", "TIME", "INTERVAL", "RANGE"],
  clustering: ["FLOAT64", "BYTES", "TIME", "INTERVAL", "JSON", "ARRAY", "STRUCT"],
};

export type TypeUse = keyof typeof REFUSED_TYPES;

/** Whether BigQuery takes a column of this type for this use. */
export function allowsType(use: TypeUse, { type, mode }: ColumnType): boolean {
  return !REFUSED_TYPES[use].includes(mode === "REPEATED" ? "ARRAY" : type);
}
