import type { Schema } from "../bigquery/schema";
import { type Field, findNamed } from "../bigquery/schema";
import { codecFor } from "../bigquery/values";
import { textOf } from "../common/json";
import { sourceNames, usesSource } from "../config/declaration";
import type { ActionConfig, ColumnConfig } from "../config/model";
import { csvText, type SampleFiles } from "./result-files";
import type { StoredSamples } from "./stored-samples";

// Made-up requests, for the playground and the curl line.

export function sampleValue(column: ColumnConfig | undefined, field: Field | undefined, number = 1): string {
  const declared = column?.default ?? (Array.isArray(column?.options) ? column.options[0]?.value : column?.min);
  if (declared !== undefined) return declared;
  if (!field || (field.type === "STRING" && field.mode !== "REPEATED"))
    return `Sample ${number}`.slice(-(field?.maxLength ?? 99));
  const sample = textOf(codecFor(field).sample());
  return sample === "0" ? (column?.max ?? String(number)) : sample;
}

/** The clicked cell, as `value`, and the LookML params. */
export async function sampleParams(
  action: ActionConfig,
  schema: Schema,
  stored: StoredSamples,
): Promise<Record<string, string>> {
  const names = [...(usesSource(action, "cell") ? ["value"] : []), ...sourceNames(action, "param")];
  const entries = names.map(async (name) => {
    const column = action.columns.find(({ source }) =>
      source.kind === "param" ? source.name === name : source.kind === "cell" && name === "value",
    );
    const [offered] = column && column.default === undefined ? await stored.offered(action, column.name) : [];
    return [name, offered ?? sampleValue(column, column && findNamed(schema, column.name))];
  });
  return Object.fromEntries(await Promise.all(entries));
}

/**
 * Returns a result as CSV: the file `<action>.sample.csv`, or rows that fit the table. Returns undefined if the action
 * reads no result.
 */
export function sampleResultCsv(action: ActionConfig, schema: Schema, files: SampleFiles): string | undefined {
  if (action.rows === "once" && !usesSource(action, "field") && !usesSource(action, "row_count")) return undefined;
  const written = files.get(action.name);
  if (written !== undefined) return written;
  const fed = action.columns.flatMap((column) =>
    column.source.kind === "field" ? [{ name: column.source.name, column, field: findNamed(schema, column.name) }] : [],
  );
  const free = schema.filter(({ name }) => action.rows === "each" && !findNamed(action.columns, name));
  const fields = [...fed, ...free.map((field) => ({ name: field.name, column: undefined, field }))];
  if (fields.length === 0) return "orders.id,orders.total\n1001,1204.5\n1002,88.25\n1003,310\n";
  const numbers = action.rows === "each" ? [1, 2, 3] : [1];
  return csvText([
    fields.map(({ name }) => name),
    ...numbers.map((number) => fields.map(({ column, field }) => sampleValue(column, field, number))),
  ]);
}
