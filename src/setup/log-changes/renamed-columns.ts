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

function oddIn(name: string, shapes: EditShape[]): EditShape[] {
  return shapes.filter(({ set, filled }) => filled.includes(name) && !set.includes(name));
}

/**
 * Returns the names that a column may have had: those that every edit with an unset value in it sets, to no value. A name
 * that has passed to another column may have a value.
 */
function formerNames(name: string, shapes: EditShape[], hasPassed: (name: string) => boolean): string[] {
  const odd = oddIn(name, shapes);
  return (odd[0]?.set ?? []).filter((former) =>
    odd.every(({ set, filled }) => set.includes(former) && (!filled.includes(former) || hasPassed(former))),
  );
}

/** Each renamed column's former name, by its present one. */
type Renames = Map<string, string>;

function renamesIn({ view }: StoredLog, values: Field[], shapes: EditShape[]): Renames {
  const renames: Renames = new Map();
  const [before, now] = [view?.values ?? [], values.map(({ name }) => name)];
  const isFree = (former: string): boolean => ![...renames.values()].includes(former);
  const inPlaceOf = (name: string): string | undefined => before[now.indexOf(name)];
  // A renamed column keeps its place, but a dropped one moves those after it.
  const hasMoved = (name: string): boolean => now.length >= before.length && (inPlaceOf(name) ?? name) !== name;
  // A table's default fills a column that no edit sets.
  const suspects = values.flatMap(({ name, defaultExpression }) =>
    defaultExpression !== undefined && before.includes(name) ? [] : name,
  );

  for (const name of suspects) {
    const former = inPlaceOf(name);
    if (former !== undefined && formerNames(name, shapes, hasMoved).includes(former)) renames.set(name, former);
  }
  // A column that took such a name was renamed too, though every edit may seem to set it. The loop sees what it adds.
  for (const taken of renames.values()) {
    const former = inPlaceOf(taken);
    if (former === undefined || renames.has(taken) || !hasMoved(taken) || !isFree(former)) continue;
    if (oddIn(taken, shapes).every(({ set }) => set.includes(former))) renames.set(taken, former);
  }
  // The rows alone tell the rest, where one find may explain the next.
  for (let known = -1; known < renames.size; ) {
    known = renames.size;
    for (const name of suspects.filter((one) => !renames.has(one))) {
      const names = formerNames(name, shapes, (one) => renames.has(one)).filter(isFree);
      const former = closest(name, names) ?? names[0];
      if (former !== undefined) renames.set(name, former);
    }
  }
  return renames;
}

/** Renames that pass a name on must be made in one statement. Any other stands alone. */
function inGroups(renames: Renames): Renames[] {
  const formers = [...renames.values()];
  const linked = new Map([...renames].filter(([present, former]) => renames.has(former) || formers.includes(present)));
  const single = [...renames].filter(([present]) => !linked.has(present)).map((rename) => new Map([rename]));
  return linked.size > 0 ? [linked, ...single] : single;
}

/** `_proposal` has the names too: for what a proposal's cells held, and for the source's value with each override. */
function renameHeldSql(renames: Renames): string {
  const pairs = [...renames];
  // Several names go by way of one with a comma, so that none is renamed twice.
  const steps =
    pairs.length === 1
      ? pairs
      : [...pairs.map(([to, from]) => [`,${to}`, from]), ...pairs.map(([to]) => [to, `,${to}`])];
  return steps.reduce((sql, [to, from]) => {
    const heldName = String.raw`("(?:held|sources)":\{(?:[^"}]|"(?:[^"\\]|\\.)*")*?)\Q${JSON.stringify(from)}:\E`;
    return `REGEXP_REPLACE(${sql}, ${quoteText(heldName)}, ${quoteText(`\\1${JSON.stringify(to)}:`)})`;
  }, "_proposal");
}

function renameSql(log: StoredLog, renames: Renames): string {
  const formers = [...renames.values()];
  const sets = (name: string): string => `${quoteText(name)} IN UNNEST(_set)`;
  const renamed = [...renames].reduceRight(
    (rest, [present, former]) => `IF(name = ${quoteText(former)}, ${quoteText(present)}, ${rest})`,
    "name",
  );
  // An edit that sets the column which has the name now is left alone.
  const guards = formers
    .filter((former) => log.schema.some(({ name }) => name === former))
    .map((reused) => {
      const [isEmpty, earlier] = [`log_row.${quoteIdentifier(reused)} IS NULL`, renames.get(reused)];
      return earlier === undefined ? isEmpty : `(${isEmpty} OR ${sets(earlier)})`;
    });
  return [
    `UPDATE ${sqlNameOf(log)} AS log_row SET`,
    `  _set = ARRAY(SELECT ${renamed} FROM UNNEST(_set) AS name),`,
    `  _proposal = ${renameHeldSql(renames)}`,
    `WHERE ${[`(${formers.map(sets).join(" OR ")} OR _op = 'remove')`, ...guards].join(" AND ")}`,
  ].join("\n");
}

function renameMisfit(log: StoredLog, renames: Renames, isNew: boolean): Misfit {
  const [present, former] = [listed([...renames.keys()]), listed([...renames.values()])];
  const isOne = renames.size === 1;
  const problem = isOne
    ? `The column ${present} of ${nameOf(log)} was renamed. Its edits still call it ${former}, so its views read NULL for them.`
    : `The columns ${present} of ${nameOf(log)} were renamed. Its edits still call them ${former}, in that order, so its views read NULL for them.`;
  const run = isOne ? "this SQL" : "this SQL only once";
  // Where the views have the new name already, later edits may have it too.
  const fix = isNew
    ? `Give ${isOne ? "it" : "each"} its old name again: label is what people see. Or write ${present} in hub.yaml, and run ${run}.`
    : `Run ${run} to bring their values back.`;
  return { problem, fix, sql: [renameSql(log, renames)], isNew };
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
    const misfits = inGroups(renames).map((group) => renameMisfit(log, group, isDue));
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
