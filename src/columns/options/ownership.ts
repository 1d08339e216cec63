import { machineText } from "../../bigquery/values";
import type { Value } from "../../bigquery/values/codec";
import type { Json } from "../../common/json";
import { matchesOf, optionTableOf } from "../../config/declaration";
import type { Binding, BoundColumn } from "../binding";
import { ancestorsOf, canonical, isValue, parentOf, type UserOptions } from "./user-options";

// A store's options may match a region, whose own options match the user. Ownership follows that whole chain.

export function matchesUser({ config }: BoundColumn): boolean {
  return matchesOf(config).some(({ source }) => source.kind === "user");
}

export function isPersonal(column: BoundColumn, binding: Binding): boolean {
  return [column, ...ancestorsOf(column, binding)].some(matchesUser);
}

/** Whether a key column belongs to users in a way that the rest of the key does not settle. */
export function isOwnedThroughValues(column: BoundColumn, binding: Binding): boolean {
  const ancestors = ancestorsOf(column, binding).filter(({ isKey }) => !isKey);
  return ancestors.length > 0 && [column, ...ancestors].some(matchesUser);
}

/** Returns those of `values` that the user could choose under some parents that they may choose, in machine spelling. */
export async function reachableValues(
  options: UserOptions,
  binding: Binding,
  column: BoundColumn,
  values: Value[],
  children: BoundColumn[] = [],
): Promise<Set<string>> {
  const wanted = new Set(values.map((value) => machineText(column.rules.codec, value)));
  const source = optionTableOf(column.config);
  if (!source || wanted.size === 0) return wanted;
  const links = source.match.flatMap((match) => {
    const parent = parentOf(match, binding);
    return parent && isPersonal(parent, binding) && !children.includes(parent) ? { match, parent } : [];
  });
  const own = { ...source, match: source.match.filter((entry) => entry.source.kind === "user") };
  const linkNames = links.map(({ match }) => match.column);
  const rows = await options.rowsWith(own, [...wanted], linkNames);
  const reachedParents = await Promise.all(
    links.map(({ parent }, at) => {
      const parents = rows.map((row) => parent.rules.typedValue(row[at + 1] ?? null)).filter(isValue);
      return reachableValues(options, binding, parent, parents, [...children, column]);
    }),
  );
  // One row must lead to the user through every parent, as it must for the value to be an option.
  const leadsToUser = (row: Json[]): boolean =>
    links.every(({ parent }, at) => {
      const text = canonical(parent, row[at + 1] ?? null);
      return text !== undefined && reachedParents[at]?.has(text);
    });
  return new Set(rows.filter(leadsToUser).flatMap(([value = null]) => canonical(column, value) ?? []));
}
