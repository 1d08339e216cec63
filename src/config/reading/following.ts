import { findNamed } from "../../bigquery/schema";
import { quoted, suggestion } from "../../common/wording";
import { isKey } from "../declaration";
import { actionsSharingTable, isSupplied } from "../edits";
import type { ActionConfig, ColumnConfig } from "../model";
import { ownOperands } from "../source-columns";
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

/** Says how an action would disagree with the view, which takes a column's `follows` and `default` from any action. */
function disagreement(action: ActionConfig, own: ColumnConfig, theirs: ColumnConfig): string | undefined {
  const { name } = own;
  if (theirs.follows !== undefined && own.default !== undefined)
    return `its ${name} follows ${theirs.follows}, which this default would override unasked. Remove the default.`;
  if (action.rows === "each" || !ownOperands(action).includes(own)) return undefined;
  if (theirs.follows !== undefined && own.follows === undefined)
    return `its ${name} follows ${theirs.follows}. This action computes with ${name}, so give it the same follows.`;
  if (action.records && own.follows === undefined && theirs.default !== undefined && theirs.default !== own.default)
    return `its ${name} has the default ${theirs.default}. This action computes with ${name}, so give it the same default.`;
  return undefined;
}

export function checkSharedFollowing(top: ConfigPlace, actions: ActionConfig[]): void {
  actions.forEach((action, index) => {
    for (const own of action.columns) {
      const [problem] = actionsSharingTable(actions, action).flatMap((other) => {
        const theirs = other !== action && findNamed(other.columns, own.name);
        const found = theirs && disagreement(action, own, theirs);
        return found ? `The action ${other.name} shares this table, and ${found}` : [];
      });
      if (problem) top.at("actions", index, "columns", own.name).report(problem);
    }
  });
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
