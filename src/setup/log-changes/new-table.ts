import { type Field, findNamed } from "../../bigquery/schema";
import { quoteIdentifier, quoteTable, quoteText, tableName } from "../../bigquery/table-ref";
import { typeName } from "../../bigquery/type-names";
import { qualified } from "../../columns/comparisons";
import { areSameNames, declaredKey, isSameKey, type LogKey, RECORDED_KEY } from "../../columns/log-key";
import { listed } from "../../common/wording";
import { isKey } from "../../config/declaration";
import { withFields } from "../../config/table-design";
import type { LogTable } from "../../records/stores/log/table";
import { logViewSql } from "../../records/stores/log/views";
import { viewAddress } from "../views";
import { wantedFields } from "../wanted-fields";
import { appliedBy } from "./last-applied";
import { nameOf, type Remedy, type StoredLog, sqlNameOf, tableUnder } from "./stored-log";

// The way to another key: a new table that starts from the old one's records.

const ALIAS = "old_record";
const DATE_PARTS = { week: "WEEK(MONDAY)", month: "MONTH", quarter: "QUARTER", year: "YEAR" };

function nextName(table: string): string {
  const [, stem = table, version = "1"] = /^(.*)_v(\d+)$/.exec(table) ?? [];
  return `${stem}_v${Number(version) + 1}`;
}

/** The current view serves only if it still shows the table's own records, with every column. */
function recordsSql({ current, address }: StoredLog, madeFor: LogKey, old: LogTable): string {
  const values = old.values.map(({ name }) => name);
  const serves = current && isSameKey(current.key, madeFor) && areSameNames(current.values, values);
  return serves ? quoteTable(viewAddress(address, "current")) : `(\n${logViewSql(old, address, "current")}\n)`;
}

/** Returns the value that hub.yaml gives a new key column in every record, if it gives one. */
function fixedValue({ action }: StoredLog, { name }: Field): string | undefined {
  const column = findNamed(action.columns, name);
  return column?.source.kind === "constant" ? (column.source.value ?? undefined) : column?.default;
}

function valueSql(log: StoredLog, field: Field): string {
  const fixed = fixedValue(log, field);
  const made = `CAST(${fixed === undefined ? "NULL" : quoteText(fixed)} AS ${field.type})`;
  const stored = qualified(ALIAS, field.name);
  const isBlankKey = isKey(log.action, field.name) && fixed !== undefined;
  const value = !findNamed(log.schema, field.name) ? made : isBlankKey ? `IFNULL(${stored}, ${made})` : stored;
  const [, period] = appliedBy(log.actions).periods.find(([name]) => findNamed([field], name)) ?? [];
  return period && field.type === "DATE" ? `DATE_TRUNC(${value}, ${DATE_PARTS[period]})` : value;
}

/** Every record becomes one edit. Those that share the new key are then edits of one record, in a fixed order. */
function copySql(log: StoredLog, madeFor: LogKey, target: string, added: Field[]): string {
  const old = tableUnder(log, madeFor);
  const oldKey = old.key.map(({ field }) => field);
  const fields = [...oldKey, ...added, ...old.values];
  const set = fields.filter(({ name }) => !isKey(log.action, name)).map(({ name }) => quoteText(name));
  const order = oldKey.map(({ name }) => qualified(ALIAS, name)).join(", ");
  return [
    `INSERT INTO ${target} (${fields.map(({ name }) => quoteIdentifier(name)).join(", ")}, _op, _set, _edited_at, _edited_by, _row_number)`,
    "SELECT",
    ...fields.map((field) => `  ${valueSql(log, field)} AS ${quoteIdentifier(field.name)},`),
    `  'set' AS _op, ARRAY<STRING>[${set.join(", ")}] AS _set, _edited_at, _edited_by,`,
    `  ROW_NUMBER() OVER (ORDER BY ${order}) AS _row_number`,
    `FROM ${recordsSql(log, madeFor, old)} AS ${ALIAS}`,
  ].join("\n");
}

/** Returns the statement after which a table is made for the key in hub.yaml. */
export function recordKeySql({ action, schema }: StoredLog, table: string): string {
  const description = quoteText(RECORDED_KEY.describe(schema, declaredKey(action, schema)));
  return `ALTER TABLE ${table} ALTER COLUMN ${RECORDED_KEY.column} SET OPTIONS (description = ${description})`;
}

/** `undo` says how to leave things as they were. With `merges`, several records may become one. */
export function moveToNewTable(log: StoredLog, madeFor: LogKey, undo: string, merges: boolean): Remedy {
  const { actions, action, schema, address } = log;
  const table = nextName(address.table);
  const target = quoteTable({ ...address, table });
  const added = withFields(schema, wantedFields(actions, schema))
    .slice(schema.length)
    .filter(({ name }) => isKey(action, name));
  const blank = added.filter((field) => fixedValue(log, field) === undefined).map(({ name }) => name);
  const joining = tableUnder(log, madeFor).values.filter(
    (field) => isKey(action, field.name) && fixedValue(log, field) === undefined,
  );
  const words = [
    `${undo} Or move to a new table: run this SQL, write "table: ${tableName({ ...action.table, table })}" in hub.yaml, and deploy.`,
    blank.length > 0 && `No record has ${listed(blank)} yet, so put a value in place of NULL.`,
    joining.length > 0 &&
      `Fill in ${listed(joining.map(({ name }) => name))} first, since a record with a blank in its key cannot be edited.`,
    merges &&
      "Where several records become one, the last edited stands, and the others are its history. Nothing is summed.",
    `Earlier edits, pending proposals and whatever is saved after the copy stay in ${nameOf(log)}.`,
  ];
  return {
    fix: words.filter(Boolean).join(" "),
    sql: [
      `CREATE TABLE ${target} LIKE ${sqlNameOf(log)}`,
      ...added.map((field) => `ALTER TABLE ${target} ADD COLUMN ${quoteIdentifier(field.name)} ${typeName(field)}`),
      recordKeySql(log, target),
      copySql(log, madeFor, target, added),
    ],
  };
}
