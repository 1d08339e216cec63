import { findNamed, sameName } from "../../bigquery/schema";
import { listed, quoted, suggestion } from "../../common/wording";
import { isKey } from "../declaration";
import type { ActionConfig, ColumnConfig } from "../model";
import type { ConfigPlace } from "./place";

// These checks cover `new_id` and `unique`.

/** The keys of a column that say what people may type, which an id that the hub makes could break. */
const RULES_OF_TYPING = ["required", "default", "options", "pattern", "min", "max"] as const;

export function checkIdsAndUnique(place: ConfigPlace, action: ActionConfig): void {
  for (const column of action.columns) if (column.newId) checkNewId(place.at("columns", column.name), action, column);
  if (action.unique.length === 0) return;
  const unreadable = withoutRecords(action, "unique");
  if (unreadable) place.at("unique").report(unreadable);
  else for (const [index, names] of action.unique.entries()) checkUnique(place.at("unique", index), action, names);
}

function withoutRecords({ mode, rows }: ActionConfig, what: string): string | undefined {
  if (!mode.keepsEditLog) return `${what} needs write: edit. Add that, or remove it.`;
  if (rows === "once") return undefined;
  return `rows: each reads no records, so it takes no ${what}. Put that on a second action with this table.`;
}

function checkNewId(place: ConfigPlace, action: ActionConfig, column: ColumnConfig): void {
  const problem = withoutRecords(action, "new_id") ?? newIdProblem(action, column);
  if (problem) place.report(problem);
  for (const key of RULES_OF_TYPING) {
    if (column[key] !== undefined)
      place.at(key).report(`The hub makes the ids of ${column.name}, so it takes no ${key}. Remove that.`);
  }
}

function newIdProblem(action: ActionConfig, column: ColumnConfig): string | undefined {
  const { name } = column;
  const first = action.columns.find(({ newId }) => newId);
  if (!isKey(action, name)) return `new_id is for a key column. Add ${name} to key, or give it another source.`;
  if (first !== column) return `${first?.name} is a new_id already, and a record needs only one. Remove one.`;
  if (action.across !== undefined)
    return "new_id gives each record an id of its own, and with across a row is several records. Remove one of the two.";
  if (action.records && action.key.length === 1)
    return "records lists every record that can be written, so none can get a new id. Remove records, or new_id.";
  if (action.accessFilter.some((filter) => sameName(filter.column, name)))
    return `No user attribute can list an id that is yet to be made. Put access_filter on another column than ${name}.`;
  return undefined;
}

function checkUnique(place: ConfigPlace, action: ActionConfig, names: string[]): void {
  if (names.length === 0) place.report("This list of unique names no column. Add some, or remove it.");
  else if (action.key.length > 0 && action.key.every((key) => names.some((name) => sameName(name, key))))
    place.report(`No two records share the key, ${listed(action.key)}, so this is always unique. Remove it.`);
  for (const [index, name] of names.entries()) {
    const isRepeated = names.slice(0, index).some((other) => sameName(other, name));
    const problem = isRepeated ? `This list names ${name} twice. Remove one.` : uniqueColumnProblem(action, name);
    if (problem) place.at(index).report(problem);
  }
}

function uniqueColumnProblem({ columns }: ActionConfig, name: string): string | undefined {
  // The table's schema then gives the columns, and they are checked when it is read.
  if (columns.length === 0) return undefined;
  const column = findNamed(columns, name);
  const names = columns.map((one) => one.name);
  if (!column) return `unique takes stored columns, and ${quoted(name)} is none. ${suggestion(name, names)}`;
  if (column.follows !== undefined)
    return `${name} follows a source, which can change without a save, so it cannot be kept unique. Take it out of unique.`;
  if (column.source.kind === "now" || column.source.kind === "write_id")
    return `${name} is the same for every record of a save, so it cannot be kept unique. Take it out of unique.`;
  return undefined;
}
