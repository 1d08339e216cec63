import type { DuckDBValue } from "@duckdb/node-api";
import { type CatalogEntry, entryFields } from "../storage/catalog";
import type { NewRow } from "../storage/row-store";
import { findField, ServiceRefusal } from "../values/fields";
import { defaultValue } from "../values/literals";
import { clauses, namesIn } from "./query-rules";
import type { Token } from "./translation";
import { quotedName, tokensOf } from "./translation";

/** The one kind of MERGE that the hub makes: it deletes some rows, and inserts all of a query's. */
export interface Merge {
  table: string;
  alias: string;
  deletes: Token[];
  columns: string[];
  /** This query gives the values of `columns`. */
  select: Token[];
}

const SHAPE =
  /^MERGE \S+ AS \w+ USING \(\) AS \w+ ON FALSE WHEN NOT MATCHED BY SOURCE( AND .+)? THEN DELETE WHEN NOT MATCHED THEN INSERT \(\) VALUES \(\)$/i;

export function isMerge(sql: string): boolean {
  return /^\s*MERGE\b/i.test(sql);
}

export function parseMerge(sql: string): Merge {
  const tokens = tokensOf(sql);
  const outline = tokens.map((token) => (Array.isArray(token) ? "()" : quotedName(token) ? "name" : token)).join(" ");
  if (!SHAPE.test(outline))
    throw new ServiceRefusal(400, "The local BigQuery runs only a MERGE ON FALSE that deletes and inserts");
  const [, table, , alias, , source, , sourceAlias] = tokens;
  const [columns, , values] = tokens.slice(-3) as Token[][];
  const deletes = tokens.slice(16, -10);
  if (clauses(deletes, "SELECT", []).length > 0)
    throw new ServiceRefusal(400, "Correlated Subquery is unsupported in WHEN clause.");
  return {
    table: quotedName(table) ?? "",
    alias: alias as string,
    deletes: deletes.length > 0 ? deletes : ["TRUE"],
    columns: namesIn(columns ?? []),
    select: ["SELECT", ...(values ?? []), "FROM", source as Token, "AS", sourceAlias as Token],
  };
}

/** A column that is left out takes its default. */
export function rowsToInsert(table: CatalogEntry, columns: string[], rows: DuckDBValue[][]): NewRow[] {
  const fields = entryFields(table);
  const unknown = columns.find((name) => !findField(fields, name));
  if (unknown) throw new ServiceRefusal(400, `Column ${unknown} is not present in table ${table.id}`);
  const places = fields.map((field) => columns.findIndex((name) => findField([field], name)));
  return rows.map((row) => {
    const values = fields.map((field, at): [string, DuckDBValue] => {
      const place = places[at] as number;
      const value = place < 0 ? defaultValue(field) : (row[place] ?? null);
      if (value === null && field.mode === "REQUIRED")
        throw new ServiceRefusal(400, `Required field ${field.name} cannot be null`);
      return [field.name.toLowerCase(), value];
    });
    return { values: new Map(values) };
  });
}
