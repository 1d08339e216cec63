import { findNamed } from "../../bigquery/schema";
import { listed, quoted, suggestion } from "../../common/wording";
import { isKey } from "../declaration";
import { actionsSharingTable, columnsBeyond, isEditable, operationsOf, SNAPSHOT_FIELD } from "../edits";
import type { ActionConfig } from "../model";
import { LOG_FIELDS } from "../table-design";
import type { ConfigPlace } from "./place";

// These checks cover what `write: edit` asks of an action, and of the actions that share its table.

export function checkEditKeys(place: ConfigPlace, action: ActionConfig): void {
  const { mode, rows, across, key } = action;
  const given = {
    also: action.also.length > 0,
    approval: action.approval !== undefined,
    across: across !== undefined,
    sort: action.sort.length > 0,
  };
  for (const name of Object.keys(given) as (keyof typeof given)[]) {
    if (!given[name]) continue;
    if (!mode.keepsEditLog) place.at(name).report(`${name} needs write: edit. Add that, or remove it.`);
    else if (rows === "each")
      place
        .at(name)
        .report(`rows: each reads no records, so it takes no ${name}. Put that on a second action with this table.`);
  }
  if (!mode.keepsEditLog) return;
  if (across !== undefined && key.length > 0 && !isKey(action, across))
    place.at("across").report(`across names a key column, and ${quoted(across)} is none. ${suggestion(across, key)}`);
  if (across !== undefined && action.columns.length > 0 && !action.columns.some((column) => isEditable(action, column)))
    place.at("across").report("across needs a form column outside the key, to fill its cells. Add one.");
  if (action.schema === "grow")
    place.at("schema").report("The views of write: edit name every column, so it cannot grow. Declare the columns.");
  for (const { name, source } of action.columns) {
    const here = place.at("columns", name);
    if (findNamed(LOG_FIELDS, name) || ["_approved_by", SNAPSHOT_FIELD].includes(name.toLowerCase()))
      here.report(`The hub keeps ${name} for itself in a table of edits. Rename or remove the column.`);
    if (isKey(action, name) && ["now", "write_id"].includes(source.kind))
      here.report(`${name} differs in every edit, so it cannot be in the key. Take it out of key.`);
  }
}

function sharingProblem(action: ActionConfig, other: ActionConfig): [key: string, message: string] | undefined {
  const shares = `The action ${other.name} shares this table`;
  if (!other.mode.keepsEditLog)
    return ["write", `${shares} with write: ${other.write}. Give it write: edit too, or a table of its own.`];
  if (other.key.length !== action.key.length || !other.key.every((name) => isKey(action, name)))
    return ["key", `${shares} with the key ${listed(other.key)}. Give both the same key.`];
  const lacking = action.columns.length > 0 ? columnsBeyond(action.columns, other.columns) : [];
  if (action.also.includes("remove") && lacking.length > 0)
    return [
      "also",
      `${shares}, so removing a record would empty its ${listed(lacking)} too. Only an action that has every column may remove.`,
    ];
  return undefined;
}

export function checkSharedTables(top: ConfigPlace, actions: ActionConfig[]): void {
  actions.forEach((action, index) => {
    const changing =
      action.mode.stagesRows && actionsSharingTable(actions, action).find(({ mode }) => mode.changesInPlace);
    if (changing) {
      const message = `The action ${changing.name} shares this table with write: ${changing.write}, and BigQuery then allows no MERGE. Give each its own table.`;
      top.at("actions", index, "write").report(message);
    }
    if (!action.mode.keepsEditLog) return;
    const [problem] = actionsSharingTable(actions, action).flatMap((other) => {
      const found = sharingProblem(action, other);
      return found ? [found] : [];
    });
    if (problem) top.at("actions", index, problem[0]).report(problem[1]);
  });
}

/** `budget` with `also: [paste]` takes the name and path of `budget-paste`. */
export function checkOperations(top: ConfigPlace, actions: ActionConfig[]): void {
  for (const owner of actions) {
    for (const operation of operationsOf(owner)) {
      actions.forEach((action, index) => {
        const key = (["name", "path"] as const).find((part) => action[part] === `${owner[part]}-${operation}`);
        if (key)
          top
            .at("actions", index, key)
            .report(`The ${operation} of ${owner.name} has the ${key} ${quoted(action[key])}. Choose another.`);
      });
    }
  }
}
