import { primaryKeyOf, type TableResource } from "../bigquery/rest/table-admin";
import type { Schema } from "../bigquery/schema";
import { type Field, finderOf, findNamed, needsValue, sameName } from "../bigquery/schema";
import { tableName } from "../bigquery/table-ref";
import { typeName } from "../bigquery/type-names";
import { attempt, ValueError } from "../bigquery/values/codec";
import type { Finding } from "../common/finding";
import { closest, listed } from "../common/wording";
import { ColumnRules, type ZoneAndLocale } from "../config/column-rules";
import { formComesFromSchema, isKey, roleMisfit, writtenColumns } from "../config/declaration";
import type { ActionConfig, ColumnConfig } from "../config/model";
import { LOG_FIELDS, orderFieldsIn } from "../config/table-design";

/** The columns that the action fills by name: those declared, or with a form from the schema, the table's own. */
export function columnsFor(action: ActionConfig, schema: Schema): ColumnConfig[] {
  if (!formComesFromSchema(action)) return writtenColumns(action);
  const own = orderFieldsIn(action, schema);
  return schema
    .filter((field) => !own.includes(field))
    .filter(({ name, type }) => type !== "UNKNOWN" && (!action.mode.deletesByKey || isKey(action, name)))
    .map(({ name }) => ({ name, source: { kind: "form" } }));
}

export function columnMisfits(
  action: ActionConfig,
  columns: ColumnConfig[],
  schema: Schema,
  zoneAndLocale: ZoneAndLocale,
): Finding[] {
  const table = tableName(action.table);
  const inSchema = finderOf(schema);
  return columns.flatMap((column): Finding[] => {
    const field = inSchema(column.name);
    if (!field) return [missingColumn(action, column.name, schema)];
    const is = `The column ${field.name} of ${table} is ${typeName(field)}.`;
    const misfit = roleMisfit(action, column, field);
    if (misfit) return [{ ...misfit, problem: `${is} ${misfit.problem}` }];
    const rules = attempt(() => new ColumnRules(column, field, zoneAndLocale));
    return rules instanceof ValueError
      ? [{ problem: `${is} ${rules.message}`, fix: "Correct it, or the column's type, in hub.yaml." }]
      : [];
  });
}

function missingColumn(action: ActionConfig, name: string, schema: Schema): Finding {
  const declared = finderOf(action.columns);
  const unclaimed = schema.filter((field) => !declared(field.name)).map((field) => field.name);
  const likely = closest(name, unclaimed);
  return {
    problem: `${tableName(action.table)} has no column ${name}.`,
    fix: `${likely ? `Did you mean ${likely}? If not, run` : "Run"} "looker-writeback apply" to add it, or remove it from hub.yaml.`,
  };
}

/** A table of edits needs the hub's own columns. */
export function logMisfits(action: ActionConfig, schema: Schema): Finding[] {
  if (!action.mode.keepsEditLog) return [];
  const table = tableName(action.table);
  const lacking = LOG_FIELDS.filter(({ name }) => !findNamed(schema, name)).map(({ name }) => name);
  if (lacking.length > 0)
    return [
      {
        problem: `${table} lacks ${listed(lacking, "and", 3)}, which write: edit needs.`,
        fix: 'Run "looker-writeback apply".',
      },
    ];
  return LOG_FIELDS.flatMap((wanted) => {
    const field = findNamed(schema, wanted.name) as Field;
    if (field.name === wanted.name && field.type === wanted.type && field.mode === wanted.mode) return [];
    const problem = `${table} has a column ${field.name} of its own, and write: edit needs that name for ${typeName(wanted)}.`;
    return { problem, fix: "Rename the column, or use a new table." };
  });
}

/** Finds what is wrong if only the columns in `filled` get a value. */
export function unfilledMisfits(action: ActionConfig, schema: Schema, filled: { name: string }[]): Finding[] {
  const table = tableName(action.table);
  const inFilled = finderOf(filled);
  const unfilled = schema.filter(({ name }) => !inFilled(name));
  const orQuery = action.rows === "each" ? ", or add a field for it to the query" : "";
  const finding = (wanted: (field: Field) => boolean, say: (names: string) => string): Finding[] => {
    const names = unfilled.filter(wanted).map(({ name }) => name);
    if (names.length === 0) return [];
    return [{ problem: say(listed(names)), fix: `Give each a source under columns in hub.yaml${orQuery}.` }];
  };
  const absentKeys = action.key.filter((name) => !findNamed(schema, name) && !findNamed(action.columns, name));
  return [
    ...absentKeys.map((name) => ({ problem: `${table} has no key column ${name}.`, fix: "Correct key in hub.yaml." })),
    ...action.unique
      .flat()
      .filter((name) => !inFilled(name))
      .map((name) => ({ problem: `${table} has no column ${name}.`, fix: "Correct unique in hub.yaml." })),
    ...(action.mode.overwritesWholeRow
      ? finding(
          () => true,
          (names) => `An upsert replaces the whole row, so it would blank ${names} in ${table}.`,
        )
      : finding(
          (field) => isKey(action, field.name) || (!action.mode.changesInPlace && needsValue(field)),
          (names) => `${table} needs a value for ${names}, which nothing fills.`,
        )),
  ];
}

export function primaryKeyMisfits(action: ActionConfig, resource: TableResource): Finding[] {
  const actual = primaryKeyOf(resource);
  const same =
    actual.length === action.key.length && action.key.every((key) => actual.some((name) => sameName(name, key)));
  if (same) return [];
  const table = tableName(action.table);
  return [
    actual.length === 0
      ? {
          problem: `${table} has no primary key, which write: ${action.write} needs.`,
          fix: 'Run "looker-writeback apply".',
        }
      : {
          problem: `The primary key of ${table} is ${listed(actual)}, but the action's key is ${listed(action.key)}.`,
          fix: `Write key: [${actual.join(", ")}] in hub.yaml.`,
        },
  ];
}
