import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Schema } from "../bigquery/schema";
import { type Field, findNamed } from "../bigquery/schema";
import { codecFor } from "../bigquery/values";
import { textOf } from "../common/json";
import { sourceNames, usesSource } from "../config/declaration";
import type { ActionConfig, ColumnConfig } from "../config/model";
import { parseDelimited } from "./bigquery/csv";
import { readTextFile } from "./local-tables";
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

/** The text of the file `<name>.sample.csv`, if there is one. */
export function sampleFile(name: string, folder: string): string | undefined {
  const file = join(folder, `${name}.sample.csv`);
  return existsSync(file) ? readTextFile(file) : undefined;
}

/** A result as CSV: the file `<action>.sample.csv`, or rows that fit the table. Undefined if the action reads none. */
export function sampleRows(action: ActionConfig, schema: Schema, folder: string): string | undefined {
  if (action.rows === "once" && !usesSource(action, "field") && !usesSource(action, "row_count")) return undefined;
  const written = sampleFile(action.name, folder);
  if (written !== undefined) return written;
  const fed = action.columns.flatMap((column) =>
    column.source.kind === "field" ? [{ name: column.source.name, column, field: findNamed(schema, column.name) }] : [],
  );
  const free = schema.filter(({ name }) => action.rows === "each" && !findNamed(action.columns, name));
  const fields = [...fed, ...free.map((field) => ({ name: field.name, column: undefined, field }))];
  if (fields.length === 0) return "orders.id,orders.total\n1001,1204.5\n1002,88.25\n1003,310\n";
  const line = (cells: string[]): string =>
    `${cells.map((cell) => (/[",\n]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell)).join(",")}\n`;
  const numbers = action.rows === "each" ? [1, 2, 3] : [1];
  return [
    fields.map(({ name }) => name),
    ...numbers.map((number) => fields.map(({ column, field }) => sampleValue(column, field, number))),
  ]
    .map(line)
    .join("");
}

const LOOKER_TYPES: [type: string, spelling: RegExp][] = [
  ["number", /^-?(0|[1-9]\d*)(\.\d+)?$/],
  ["yesno", /^(Yes|No)$/],
  ["date_date", /^\d{4}-\d\d-\d\d$/],
  ["date_time", /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d$/],
];

/** Pasted rows as the result that Looker would send. JSON passes as it is. */
export function resultFor(pasted: string): string {
  if (/^\s*[[{]/.test(pasted)) return pasted;
  const [header = [], ...rows] = parseDelimited(pasted);
  const dimensions = header.map((name, index) => {
    const cells = rows.flatMap((row) => row[index] || []);
    const found = LOOKER_TYPES.find(([, spelling]) => cells.length > 0 && cells.every((cell) => spelling.test(cell)));
    return { name: name.trim(), type: found?.[0] ?? "string" };
  });
  const data = rows.map((row) => {
    const cells = dimensions.map(({ name, type }, index) => {
      const text = row[index] || null;
      return `${JSON.stringify(name)}:{"value":${type === "number" ? text : JSON.stringify(text)}}`;
    });
    return `{${cells.join(",")}}`;
  });
  return `{"fields":${JSON.stringify({ dimensions })},"timezone":null,"data":[${data.join(",")}]}`;
}
