import type { Row } from "../bigquery/rows/row-layout";
import type { BoundColumn } from "../columns/binding";
import { cleanedKey } from "../columns/sources";
import { type Cells, cellOf, keyIn, withCells } from "./cells";

// A typed key loses the spaces and invisible marks at its ends, unless a record has exactly the key that was typed.

/** A key as it was typed. */
export interface TypedKey {
  key: Row;
  /** The columns that would be read as something else, as when they are cleaned. */
  doubtful: BoundColumn[];
}

function asTyped(columns: BoundColumn[], cells: Cells): (TypedKey & { cells: Cells }) | undefined {
  const isCleaned = (column: BoundColumn): boolean => cleanedKey(column, cells.get(column)?.typed) !== undefined;
  if (!columns.some(isCleaned)) return undefined;
  const cleaned = columns.filter(isCleaned);
  const typedCells = withCells(
    cells,
    cleaned.map((column) => [column, cellOf(column, cells.get(column)?.typed ?? null)]),
  );
  const key = keyIn(columns, typedCells);
  return key && { key, doubtful: cleaned, cells: typedCells };
}

/** Returns the edits, each with its key as typed if `areKnown` says that a record has it. Clean keys cost no query. */
export async function keepTypedKeys<Edit extends { cells: Cells }>(
  keyColumns: BoundColumn[],
  edits: Edit[],
  areKnown: (keys: TypedKey[]) => Promise<boolean[]>,
): Promise<Edit[]> {
  const doubtful = edits.flatMap((edit) => {
    const typed = asTyped(keyColumns, edit.cells);
    return typed ? { ...typed, edit } : [];
  });
  if (doubtful.length === 0) return edits;
  const known = await areKnown(doubtful);
  const kept = new Map(doubtful.filter((_, at) => known[at]).map(({ edit, cells }) => [edit, { ...edit, cells }]));
  return edits.map((edit) => kept.get(edit) ?? edit);
}
