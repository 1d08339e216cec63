import type { BoundColumn } from "../../columns/binding";
import type { RecordId } from "../../columns/identity";
import { quoted } from "../../common/wording";
import { type Cell, withCells } from "../cells";
import type { Edit, EditProblem } from "../model";
import { isSameValue } from "../stored-values";
import { valueText } from "../wording";
import type { Admitted } from "./load";

// The first part of deriving: a paste or the grid may give one record in several edits.

/** A record's first edit, with the cells of its others. */
export interface Merged extends Admitted {
  /** The place of the edit that gave a cell, where that is not the first. */
  readonly givers?: ReadonlyMap<BoundColumn, number>;
}

/** Returns one edit for each record, and the problems of edits that contradict an earlier one. */
export function mergeByRecord(admitted: Admitted[]): { merged: Merged[]; problems: EditProblem[] } {
  const byRecord = new Map<RecordId, Merged>();
  const problems: EditProblem[] = [];
  for (const later of admitted) {
    const first = byRecord.get(later.id);
    if (first) problems.push(...contradictions(first.edit, later));
    byRecord.set(later.id, first ? joined(first, later) : later);
  }
  return { merged: [...byRecord.values()], problems };
}

function isSameOperation(one: Edit, other: Edit): boolean {
  return Boolean(one.remove) === Boolean(other.remove);
}

function isSameCell(column: BoundColumn, one: Cell, other: Cell): boolean {
  return other.value === undefined ? one.typed === other.typed : isSameValue(column, one.value, other.value);
}

function contradictions(first: Edit, { index, edit }: Admitted): EditProblem[] {
  const problem = (column: BoundColumn | undefined, message: string): EditProblem => ({
    edit: index,
    column,
    code: "invalid_values",
    message,
  });
  if (!isSameOperation(first, edit))
    return [problem(undefined, "This record is both changed and removed. Do one or the other.")];
  return [...edit.cells].flatMap(([column, cell]) => {
    const earlier = first.cells.get(column);
    if (!earlier || column.isKey || isSameCell(column, earlier, cell)) return [];
    const text = earlier.typed === undefined ? valueText(column, earlier.value) : quoted(earlier.typed);
    return problem(column, `This cell is given twice, and the first time as ${text}. Keep one.`);
  });
}

/** Where the two disagree, the first stands. */
function joined(first: Merged, { index, edit: later }: Admitted): Merged {
  const { edit } = first;
  if (!isSameOperation(edit, later)) return first;
  const added = [...later.cells].filter(([column]) => !edit.cells.has(column));
  const seen = later.seen && {
    ...later.seen,
    ...edit.seen,
    fingerprints: new Map([...later.seen.fingerprints, ...(edit.seen?.fingerprints ?? [])]),
  };
  return {
    ...first,
    edit: { ...edit, cells: withCells(edit.cells, added), seen: seen ?? edit.seen, adds: edit.adds ?? later.adds },
    givers: new Map([...(first.givers ?? []), ...added.map(([column]) => [column, index] as const)]),
  };
}
