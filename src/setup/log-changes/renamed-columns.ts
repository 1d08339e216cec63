import { type Field, findNamed } from "../../bigquery/schema";
import { quoteIdentifier, quoteText } from "../../bigquery/table-ref";
import { type LogKey, RECORDED_KEY } from "../../columns/log-key";
import type { Finding } from "../../common/finding";
import { closest, listed } from "../../common/wording";
import type { LogTable } from "../../records/stores/log/table";
import { wantedFields } from "../wanted-fields";
import { type Misfit, nameOf, queryLog, type RowCheck, type StoredLog, sqlNameOf, tableUnder } from "./stored-log";

// An edit names the columns that it sets, in `_set`. Renaming a column changes no row, so its values are then set by none.

const MAX_SHAPES = 10_000;

/** Some edits that set the same names. */
interface EditShape {
  set: string[];
  /** The columns in which any of them holds a value. */
  filled: string[];
}

/** Reads the edits that hold a value which they do not set. No column's name has a comma. */
async function readOddEdits(log: StoredLog, table: LogTable): Promise<EditShape[]> {
  const { values } = table;
  if (values.length === 0) return [];
  const sql = [
    `SELECT ARRAY_TO_STRING(${table.column("_set")}, ',') AS set_names,`,
    values.map((field, at) => `  COUNT(IF(${table.holdsValue(field)}, 1, NULL)) AS filled_${at}`).join(",\n"),
    `FROM ${sqlNameOf(log)} AS ${table.alias}`,
    `WHERE ${table.column("_op")} = 'set'`,
    `  AND (${values.map((field) => `(${table.holdsValue(field)} AND NOT ${table.sets(field)})`).join(" OR ")})`,
    `GROUP BY 1 ORDER BY 1 LIMIT ${MAX_SHAPES}`,
  ];
  return (await queryLog(log, sql.join("\n"))).map(([names, ...counts]) => ({
    set: typeof names === "string" ? names.split(",").filter(Boolean) : [],
    filled: values.filter((_, at) => Number(counts[at]) > 0).map(({ name }) => name),
  }));
}

/** Returns the names that a column may have had: those that every edit with an unset value in it sets, to no value. */
function formerNames({ name }: Field, shapes: EditShape[]): string[] {
  const odd = shapes.filter(({ set, filled }) => filled.includes(name) && !set.includes(name));
  return (odd[0]?.set ?? []).filter((former) =>
    odd.every(({ set, filled }) => set.includes(former) && !filled.includes(former)),
  );
}

/** Returns each renamed column's former name, by its present one. */
function renamesIn({ view }: StoredLog, values: Field[], shapes: EditShape[]): Map<string, string> {
  const renames = new Map<string, string>();
  values.forEach((field, at) => {
    // A table's default fills a column that no edit sets.
    if (field.defaultExpression !== undefined && view?.values.includes(field.name)) return;
    const names = formerNames(field, shapes).filter((name) => ![...renames.values()].includes(name));
    const inItsPlace = names.find((name) => name === view?.values[at]);
    const former = inItsPlace ?? closest(field.name, names) ?? names[0];
    if (former !== undefined) renames.set(field.name, former);
  });
  return renames;
}

/** `_proposal` has the names too: for what a proposal's cells held, and for the source's value with each override. */
function renameSql(log: StoredLog, former: string, present: string): string {
  const heldName = String.raw`("(?:held|sources)":\{(?:[^"}]|"(?:[^"\\]|\\.)*")*?)\Q${JSON.stringify(former)}:\E`;
  const isReused = log.schema.some(({ name }) => name === former);
  return [
    `UPDATE ${sqlNameOf(log)} AS log_row SET`,
    `  _set = ARRAY(SELECT IF(name = ${quoteText(former)}, ${quoteText(present)}, name) FROM UNNEST(_set) AS name),`,
    `  _proposal = REGEXP_REPLACE(_proposal, ${quoteText(heldName)}, ${quoteText(`\\1${JSON.stringify(present)}:`)})`,
    `WHERE (${quoteText(former)} IN UNNEST(_set) OR _op = 'remove')${isReused ? ` AND log_row.${quoteIdentifier(former)} IS NULL` : ""}`,
  ].join("\n");
}

/** Looks for columns that were renamed in the table. */
export function renameCheck(log: StoredLog, key: LogKey): RowCheck {
  const { view, schema } = log;
  const table = tableUnder(log, key);
  const names = table.values.map(({ name }) => name);
  // The table has only gained columns if the view's are still its first.
  const shown = view?.values.filter(
    (name) =>
      !findNamed(
        table.key.map(({ field }) => field),
        name,
      ),
  );
  const isDue = shown ? shown.some((name, at) => name !== names[at]) : RECORDED_KEY.read(schema) !== undefined;
  const run = async (): Promise<Misfit[]> => {
    const renames = renamesIn(log, table.values, await readOddEdits(log, table));
    const misfits = [...renames].map(([present, former]) => ({
      problem: `The column ${present} of ${nameOf(log)} was renamed. Its edits still call it ${former}, so its views read NULL for them.`,
      // Where the views have the new name already, later edits may have it too.
      fix: isDue
        ? `Give it its old name again: label is what people see. Or write ${present} in hub.yaml, and run this SQL.`
        : "Run this SQL to bring their values back.",
      sql: [renameSql(log, former, present)],
      isNew: isDue,
    }));
    const dropped = renames.size > 0 ? [] : (shown ?? []).filter((name) => !findNamed(schema, name));
    if (dropped.length === 0) return misfits;
    const problem = `${nameOf(log)} no longer has ${listed(dropped)}, so its views change.`;
    return [{ problem, fix: "Correct the LookML and the queries that name them.", isNew: false }];
  };
  return { seeks: "renamed columns", isDue, run };
}

/** Finds a column that may have been renamed in hub.yaml alone. Its values stay in view, so this is only a warning. */
export function renamesInConfig(log: StoredLog, key: LogKey): Finding[] {
  const { actions, schema } = log;
  // Such actions fill columns that hub.yaml does not name.
  if (actions.some(({ columns, rows }) => columns.length === 0 || rows === "each")) return [];
  const left = tableUnder(log, key).values.filter(
    ({ name }) => !actions.some(({ columns }) => findNamed(columns, name)),
  );
  return wantedFields(actions, schema).flatMap(({ name, type }) => {
    const alike = findNamed(schema, name) ? [] : left.filter((field) => field.type === type).map((field) => field.name);
    if (alike.length === 0) return [];
    return {
      problem: `${name} is a new column of ${nameOf(log)}, and starts empty. It gets nothing from ${listed(alike, "or")}, which hub.yaml no longer has.`,
      fix: "If you meant to rename a column, keep its name and give it a label. Or rename it in the table, and apply prints the rest.",
    };
  });
}
