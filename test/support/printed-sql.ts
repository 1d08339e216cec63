import assert from "node:assert/strict";
import { type JsonObject, parseJson } from "../../src/common/json";
import type { LocalBigQuery } from "../../src/local/bigquery";
import { analyse, runDml } from "./zetasql";

// This stands for someone who pastes what a command printed into BigQuery's console. ZetaSQL runs each INSERT and UPDATE.
// Its reference engine runs no DDL, so it only analyses that, and the local table is then changed to match.

/** Returns the statements in a command's output. */
export function statementsIn(output: string): string[] {
  const script = output.split("\n").flatMap((line) => (line.startsWith(" ".repeat(12)) ? line.slice(12) : []));
  return `${script.join("\n")}\n`.split(";\n").filter((statement) => statement.trim() !== "");
}

export function fieldsIn(bigquery: LocalBigQuery, id: string): any[] {
  return bigquery.resource(id)?.schema?.fields ?? [];
}

async function refill(bigquery: LocalBigQuery, id: string, fields: any[], rows: string[]): Promise<void> {
  await bigquery.dropTable(id);
  await bigquery.putTable(id, fields);
  await bigquery.insert(
    id,
    rows.map((row) => parseJson(row) as JsonObject),
  );
}

/** Does what ALTER TABLE RENAME COLUMN does. */
export async function renameColumn(bigquery: LocalBigQuery, id: string, from: string, to: string): Promise<void> {
  const rows = (await bigquery.rows(id)).map(({ [from]: value, ...rest }) => JSON.stringify({ ...rest, [to]: value }));
  const fields = fieldsIn(bigquery, id).map((field) => (field.name === from ? { ...field, name: to } : field));
  await refill(bigquery, id, fields, rows);
}

async function runDdl(bigquery: LocalBigQuery, statement: string): Promise<void> {
  const [, id = "", rest = ""] = /^(?:CREATE|ALTER) TABLE `([^`]+)` (.*)$/s.exec(statement) ?? [];
  const like = /^LIKE `([^`]+)`$/.exec(rest)?.[1];
  await analyse(bigquery, statement);
  const fields = fieldsIn(bigquery, like ?? id);
  if (like) return bigquery.putTable(id, fields);
  const [, name, type] = /^ADD COLUMN `([^`]+)` (\w+)$/.exec(rest) ?? [];
  if (name) return bigquery.putTable(id, [...fields, { name, type, mode: "NULLABLE" }]);
  const [, from, to = ""] = /^RENAME COLUMN `([^`]+)` TO `([^`]+)`$/.exec(rest) ?? [];
  if (from) return renameColumn(bigquery, id, from, to);
  const [, column, text] = /^ALTER COLUMN (\w+) SET OPTIONS \(description = '(.*)'\)$/.exec(rest) ?? [];
  assert.ok(text, statement);
  const description = text.replace(/\\(.)/g, "$1");
  await bigquery.putTable(
    id,
    fields.map((field) => (field.name === column ? { ...field, description } : field)),
  );
}

export async function runPrinted(bigquery: LocalBigQuery, output: string): Promise<void> {
  const statements = statementsIn(output);
  assert.ok(statements.length > 0, `No SQL in: ${output}`);
  for (const statement of statements) {
    if (/^(CREATE|ALTER) /.test(statement)) {
      await runDdl(bigquery, statement);
      continue;
    }
    const { id, rows } = await runDml(bigquery, statement);
    await refill(bigquery, id, fieldsIn(bigquery, id), rows);
  }
}
