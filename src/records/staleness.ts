import type { BoundColumn } from "../columns/binding";
import type { Edit } from "./edit";
import type { BoundLog } from "./log/bound-log";
import type { StoredRecord } from "./log/reads";
import { markOf } from "./marks";

/** The cells that others have changed, or what has become of the record as a whole. */
export type Staleness = BoundColumn[] | "removed" | "remade";

/** Holds an edit against its record as it is now. `changed` are the cells that it would change. */
export function stalenessOf(
  log: BoundLog,
  { seen, remove, restores }: Edit,
  record: StoredRecord | undefined,
  changed: BoundColumn[],
): Staleness {
  if (!seen) return [];
  if (seen.exists && !record?.exists) return "removed";
  if (restores && record?.exists) return "remade";
  return (remove ? [...seen.marks.keys()] : changed).filter((column) => {
    const [mark, held] = [seen.marks.get(column), log.valueIn(record?.values, column)];
    // A new record's form shows defaults, which nothing has stored.
    return mark !== undefined && mark !== markOf(column, held) && (held !== null || seen.exists !== false);
  });
}
