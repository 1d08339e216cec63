import { machineText } from "../../bigquery/values";
import type { Value } from "../../bigquery/values/codec";
import { matchesOf, optionTableOf } from "../../config/declaration";
import type { Match, Option, OptionTable } from "../../config/model";
import type { Binding, BoundColumn } from "../binding";
import { ancestorsOf, canonical, parentOf, type UserOptions } from "./user-options";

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

/** The lookups remember a source by its identity, so each is made once. */
const sources = new WeakMap<OptionTable | Match, OptionTable>();

/** Returns the options under the user's own matches alone. With `link`, each has its parent's value as its label. */
function sourceFor(source: OptionTable, link: Match | undefined): OptionTable {
  const match = source.match.filter((entry) => entry.source.kind === "user");
  const made = sources.get(link ?? source) ?? { ...source, label: link ? [link.column] : [], match };
  sources.set(link ?? source, made);
  return made;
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
  const textOf = ({ value }: Option): string => canonical(column, value) ?? "";
  const find = async (link?: Match): Promise<Option[]> =>
    (await options.withValues(sourceFor(source, link), [...wanted], textOf)).filter((one) => wanted.has(textOf(one)));
  if (links.length === 0) return new Set((await find()).map(textOf));

  const reached = await Promise.all(
    links.map(async ({ match, parent }) => {
      const rows = await find(match);
      const parents = rows.map(({ label }) => parent.rules.typedValue(label)).filter((value) => value !== undefined);
      const own = await reachableValues(options, binding, parent, parents, [...children, column]);
      return new Set(rows.filter(({ label }) => own.has(canonical(parent, label) ?? "")).map(textOf));
    }),
  );
  return new Set([...wanted].filter((text) => reached.every((some) => some.has(text))));
}
