import type { GridColumn, GridRow, Texts } from "../../common/grid-protocol";
import type { GridSchema } from "./schema";

/** Returns the value that a cell has when nobody has set it. It is null for a column that follows nothing. */
export function sourceOf(record: GridRow | undefined, { name }: GridColumn): string | null {
  return record?.sources?.[name] ?? null;
}

/** Whether the column follows a source, and the record holds no value of its own in it. */
export function isFollowing(record: GridRow | undefined, { name, follows }: GridColumn): boolean {
  return follows !== undefined && !record?.overridden?.includes(name);
}

/** Returns a record as a save of `set` leaves it. Its computed values are left out, for the grid to work out. */
export function savedRecord(schema: GridSchema, before: GridRow | undefined, key: Texts, set: Texts): GridRow {
  const { others, sources, sourcesBefore, operands } = before ?? {};
  const values = { ...before?.values, ...set };
  for (const { name } of schema.computed) delete values[name];
  const isLeftAlone = (name: string): boolean => !Object.hasOwn(set, name);
  const overridden = before?.overridden?.filter(isLeftAlone) ?? [];
  for (const column of schema.followers.filter(({ name }) => !isLeftAlone(name))) {
    if (set[column.name] === null) values[column.name] = sourceOf(before, column);
    else overridden.push(column.name);
  }
  const sourceChanged = before?.sourceChanged?.filter(isLeftAlone);
  return { key, values, others, sources, sourcesBefore, operands, overridden, sourceChanged };
}

/** Returns what is left of a removed record that has a source. */
export function returnedRecord(schema: GridSchema, { key, values, sources, operands }: GridRow): GridRow {
  const shown = schema.columns.filter(({ role }) => role === "shown").map(({ name }) => [name, values[name] ?? null]);
  return { key, values: { ...Object.fromEntries(shown), ...sources }, sources, operands, unedited: true };
}
