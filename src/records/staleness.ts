import type { BoundColumn } from "../columns/binding";
import { fingerprintOf } from "./fingerprints";
import type { Edit } from "./model";
import type { BoundLog } from "./stores/log/bound-log";
import type { StoredRecord } from "./stores/log/reads";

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
  return (remove ? [...seen.fingerprints.keys()] : changed).filter((column) => {
    const [fingerprint, held] = [seen.fingerprints.get(column), log.valueIn(record?.values, column)];
    // A new record's form shows defaults, which nothing has stored.
    return (
      fingerprint !== undefined &&
      fingerprint !== fingerprintOf(column, held) &&
      (held !== null || seen.exists !== false)
    );
  });
}
