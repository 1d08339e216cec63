import type { ColumnType } from "../bigquery/schema";
import { quoteText } from "../bigquery/table-ref";
import { allowsType } from "../bigquery/type-limits";

// A view takes no parameters, so it reads a value from its machine text.

/** Says whether `fromTextSql` can read a value of this type. */
export function isSpeltAsText(column: ColumnType): boolean {
  return allowsType("comparison", column) && !["RANGE", "INTERVAL", "UNKNOWN"].includes(column.type);
}

/** Returns SQL for the value whose machine text `sql` gives. It is NULL if the text is of another type. */
export function fromTextSql({ type }: ColumnType, sql: string): string {
  if (type === "STRING") return sql;
  return type === "BYTES" ? `SAFE.FROM_BASE64(${sql})` : `SAFE_CAST(${sql} AS ${type})`;
}

export function literalSql(column: ColumnType, text: string): string {
  return fromTextSql(column, quoteText(text).replaceAll("\n", "\\n").replaceAll("\r", "\\r"));
}
