import { type ColumnType, sameName } from "../bigquery/schema";
import { allowsType } from "../bigquery/type-limits";
import type { Finding } from "../common/finding";
import type { ActionConfig, ColumnConfig, Match, OptionTable } from "./model";
import type { Source } from "./sources";
import { NEW_ID_LENGTH, typesFor } from "./sources";

// These functions need only an action's declaration, and read no table.

/** Looker keeps the name `format` for itself. */
export function formFieldName(column: string): string {
  return sameName(column, "format") ? `${column}_` : column;
}

export function labelFor(name: string): string {
  const words = name.replaceAll("_", " ").trim() || name;
  return words.charAt(0).toUpperCase() + words.slice(1);
}

export function isKey(action: ActionConfig, column: string): boolean {
  return action.key.some((name) => sameName(name, column));
}

export function isEmail(source: Source | Match["source"]): boolean {
  return source.kind === "user" && source.name === "email";
}

/** A column that holds a user's email is compared in any letter case. */
export function holdsEmail({ emailColumns }: ActionConfig, name: string): boolean {
  return emailColumns.some((column) => sameName(column, name));
}

/** The declared columns that a send fills. A delete needs only its key. */
export function writtenColumns(action: ActionConfig): ColumnConfig[] {
  return action.mode.deletesByKey ? action.columns.filter(({ name }) => isKey(action, name)) : action.columns;
}

export function formComesFromSchema(action: ActionConfig): boolean {
  return action.rows === "once" && action.columns.length === 0;
}

export function optionTableOf({ options }: ColumnConfig): OptionTable | undefined {
  return Array.isArray(options) ? undefined : options;
}

export function matchesOf(column: ColumnConfig): Match[] {
  return optionTableOf(column)?.match ?? [];
}

function sourcesOf(action: ActionConfig): (Source | Match["source"])[] {
  return writtenColumns(action).flatMap((column) => [column.source, ...matchesOf(column).map(({ source }) => source)]);
}

/** This is a cache, because `usesSource` runs on every write. */
const sourceKinds = new WeakMap<ActionConfig, Set<string>>();

export function usesSource(action: ActionConfig, kind: Source["kind"]): boolean {
  let kinds = sourceKinds.get(action);
  if (!kinds) {
    kinds = new Set(sourcesOf(action).map((source) => source.kind));
    sourceKinds.set(action, kinds);
  }
  return kinds.has(kind);
}

/** Returns the names after `user.` or `param.`, in columns and in option filters. */
export function sourceNames(action: ActionConfig, kind: "user" | "param"): string[] {
  return [...new Set(sourcesOf(action).flatMap((source) => (source.kind === kind ? [source.name] : [])))];
}

/** Returns the user attributes that decide which records a user may reach, and who made an edit. */
export function userAttributesOfRules({ accessFilter, mode }: ActionConfig): string[] {
  return [...accessFilter.map(({ attribute }) => attribute), ...(mode.keepsEditLog ? ["email"] : [])];
}

/** Every user attribute that Looker must send. */
export function neededAttributes(action: ActionConfig, allow = action.allow): string[] {
  const allowing = allow.map(({ attribute }) => attribute);
  return [...new Set([...sourceNames(action, "user"), ...allowing, ...userAttributesOfRules(action)])];
}

/** Every user attribute that Looker is asked for. A message of `notify` can do without the email. */
export function userAttributes(action: ActionConfig, allow = action.allow): string[] {
  return [...new Set([...neededAttributes(action, allow), ...(action.notify ? ["email"] : [])])];
}

export function columnWith(action: ActionConfig, kind: Source["kind"]): ColumnConfig | undefined {
  return action.columns.find(({ source }) => source.kind === kind);
}

/** The column that orders a record's edits: a TIMESTAMP, if there is a choice. */
export function editTimeColumn({ columns }: ActionConfig): ColumnConfig | undefined {
  const times = columns.filter(({ source }) => source.kind === "now");
  return times.find(({ type }) => type?.type === "TIMESTAMP") ?? times.find(({ type }) => !type) ?? times[0];
}

/** An append-only table with a key and a time has the view `<table>_current`. */
export function hasCurrentView(action: ActionConfig): boolean {
  return action.mode.appendsWholeRows && action.key.length > 0 && columnWith(action, "now") !== undefined;
}

/** Says whether the form opens with the record's stored values, and so reads the table. */
export function prefills(action: ActionConfig): boolean {
  if (action.mode.keepsEditLog) return action.rows === "once";
  const fromCell = action.triggers.includes("cell") || action.triggers.includes("lookml");
  const editable =
    formComesFromSchema(action) ||
    action.columns.some(({ name, source }) => source.kind === "form" && !isKey(action, name));
  return fromCell && editable && (action.mode.overwritesWholeRow || hasCurrentView(action));
}

/** Says whether any rule limits which records a user may write. */
export function hasAccessRules({ accessFilter, locks, records }: ActionConfig): boolean {
  return accessFilter.length > 0 || locks.length > 0 || records !== undefined;
}

/** The type to create a column with. A query field's type is known only when a result arrives. */
export function declaredType({ type, source }: ColumnConfig): ColumnType | undefined {
  if (type || source.kind === "field") return type;
  return { type: typesFor(source)?.[0] ?? "STRING", mode: "NULLABLE" };
}

/** Returns why a column of this type cannot do what the action asks of it, or undefined if it can. */
export function roleMisfit(action: ActionConfig, column: ColumnConfig, columnType: ColumnType): Finding | undefined {
  const { type, mode, maxLength = Infinity } = columnType;
  if (column.newId && (type !== "STRING" || mode === "REPEATED" || maxLength < NEW_ID_LENGTH)) {
    return {
      problem: `It cannot hold the ${NEW_ID_LENGTH} characters of a new_id.`,
      fix: "Use a column of type STRING.",
    };
  }
  if (action.unique.flat().some((name) => sameName(name, column.name)) && !allowsType("viewKey", columnType)) {
    return { problem: "Its values cannot be compared exactly.", fix: "Take it out of unique, or use another type." };
  }
  const types = typesFor(column.source);
  if (types && (!types.includes(type) || mode === "REPEATED")) {
    return { problem: `It cannot hold ${column.source.kind}.`, fix: `Use a column of type ${types[0]}.` };
  }
  if (action.mode.keepsEditLog && mode === "REQUIRED" && !isKey(action, column.name)) {
    return {
      problem: "It is REQUIRED, and an edit holds only the values that it sets.",
      fix: "Drop its NOT NULL, and write required: true in hub.yaml.",
    };
  }
  if ((type === "DATE" || type === "TIME") && hasCurrentView(action) && column === editTimeColumn(action)) {
    return {
      problem: "It cannot tell which edit of a record is the latest.",
      fix: "Add a TIMESTAMP column from now, or remove key.",
    };
  }
  return undefined;
}
