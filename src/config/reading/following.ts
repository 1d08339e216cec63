import { findNamed } from "../../bigquery/schema";
import { quoted, suggestion } from "../../common/wording";
import { isKey } from "../declaration";
import { isSupplied } from "../edits";
import type { ActionConfig } from "../model";
import { nameAt } from "./columns";
import type { ConfigPlace } from "./place";

/** Checks the columns that have `follows`. Only the source's schema can tell the rest, so `apply` and `check` do. */
export function checkFollowing(place: ConfigPlace, action: ActionConfig): void {
  for (const column of action.columns) {
    if (column.follows === undefined) continue;
    const here = place.at("columns", column.name, "follows");
    nameAt(here, column.follows);
    if (!action.mode.keepsEditLog) here.report("follows needs write: edit. Add that, or remove it.");
    else if (!action.records)
      here.report(`follows names a column of records. Add records: { table: <the table that has ${column.follows}> }.`);
    else if (isKey(action, column.name)) here.report("A key column cannot follow a source. Remove follows.");
    else if (!isSupplied(column.source))
      here.report(
        `Every edit sets ${column.name}, so it cannot follow a source. Remove follows, or make it a form field.`,
      );
    else if (column.default !== undefined)
      place.at("columns", column.name, "default").report("A column that follows a source takes no default. Remove it.");
  }
}

/** Returns `sort`, with each name as its column spells it. */
export function sortAt(place: ConfigPlace, written: string[], names: string[]): ActionConfig["sort"] {
  const columns = names.map((name) => ({ name }));
  return written.map((entry, index) => {
    const descending = entry.startsWith("-");
    const name = (descending ? entry.slice(1) : entry).trim();
    const column = findNamed(columns, name)?.name;
    if (column === undefined && names.length > 0)
      place.at(index).report(`The grid has no column ${quoted(name)} to sort by. ${suggestion(name, names)}`);
    return { column: column ?? name, descending };
  });
}
