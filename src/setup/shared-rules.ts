import { findNamed, sameName } from "../bigquery/schema";
import { type TableRef, tableName } from "../bigquery/table-ref";
import { isKey } from "../config/declaration";
import { isSameTable } from "../config/edits";
import type { ActionConfig, Lock } from "../config/model";
import { boundsLacking } from "../diagnostics/operands";

/** Returns each condition of a lock as a text that is equal for equal conditions. */
function conditionsOf({ match }: Lock): string[] {
  return match.map((entry) =>
    JSON.stringify([entry.column.toLowerCase(), "own" in entry ? { own: entry.own.toLowerCase() } : entry.constant]),
  );
}

/** A lock with fewer conditions on the same table closes all the same records, and more. */
function covers(own: Lock, other: Lock): boolean {
  const conditions = conditionsOf(other);
  return isSameTable(own.table, other.table) && conditionsOf(own).every((one) => conditions.includes(one));
}

function makesIds({ columns }: ActionConfig): boolean {
  return columns.some(({ newId }) => newId);
}

/** An action that sets none of these columns leaves them NULL in a new record. A part of the key it always gives. */
function mayBreak(action: ActionConfig, unique: string[]): boolean {
  const values = unique.filter((name) => !isKey(action, name));
  const isOpenEnded = action.columns.length === 0 || action.rows === "each";
  return isOpenEnded || values.length === 0 || values.some((name) => findNamed(action.columns, name));
}

/** If some columns are unique together, so is every longer list that has them. */
function implies(own: string[], other: string[]): boolean {
  return own.every((name) => other.some((one) => sameName(one, name)));
}

/** Names the rules of `other` that a user of `action` is not held to. One that differs is named in more detail. */
export function rulesLacking(action: ActionConfig, other: ActionConfig): string[] {
  const onTable = (rule: string, table: TableRef, hasOwn: boolean): string =>
    hasOwn ? `${rule} in ${tableName(table)}` : rule;
  const locks = other.locks.filter((lock) => !action.locks.some((own) => covers(own, lock)));
  const filters = other.accessFilter.filter(
    ({ column, attribute }) =>
      !action.accessFilter.some((own) => sameName(own.column, column) && own.attribute === attribute),
  );
  const lacking = [
    ...(other.approval && !action.approval ? ["approval"] : []),
    ...locks.map(({ table }) => onTable("lock", table, action.locks.length > 0)),
    ...filters.map(({ column, attribute }) =>
      action.accessFilter.length > 0 ? `access_filter of ${column} by user.${attribute}` : "access_filter",
    ),
    ...(makesIds(other) && !makesIds(action) ? ["new_id"] : []),
    ...other.unique
      .filter((names) => mayBreak(action, names) && !action.unique.some((own) => implies(own, names)))
      .map((names) => `unique ${names.length > 1 ? `[${names.join(", ")}]` : names[0]}`),
    ...boundsLacking(action, other),
  ];
  if (other.records && !(action.records && isSameTable(action.records.table, other.records.table)))
    lacking.push(onTable("records", other.records.table, action.records !== undefined));
  return [...new Set(lacking)];
}
