import type { GridColumn } from "../../common/grid-protocol";
import type { GridModel, Place } from "./grid-model";

/** What is waiting to be saved. */
export interface DraftCounts {
  /** Changed cells, and rows to remove. */
  changes: number;
  unread: number;
  problems: Place[];
  conflicts: Place[];
}

export function countDrafts(model: GridModel): DraftCounts {
  const counts: DraftCounts = { changes: 0, unread: 0, problems: [], conflicts: [] };
  const keys = model.shape.keys.map(({ name }) => name);
  for (const [id, draft] of model.drafts.lines) {
    const line = model.lines.get(id);
    const before = counts.changes;
    for (const fieldId of new Set([...keys, ...draft.cells.keys(), ...(model.marks.get(id)?.keys() ?? [])])) {
      const field = model.shape.fieldById(fieldId);
      if (!field) continue;
      const { change, unread, problem, conflict } = model.cell(line, field);
      if (change && field.column.role === "value") counts.changes++;
      if (unread) counts.unread++;
      if (problem) counts.problems.push({ line, field });
      else if (conflict) counts.conflicts.push({ line, field });
    }
    const isBareRecord = !model.shape.across && counts.changes === before && keys.some((key) => draft.cells.has(key));
    if (draft.removal || isBareRecord) counts.changes++;
  }
  return counts;
}

export function* typedTexts({ drafts, shape }: GridModel): Generator<[GridColumn, string]> {
  for (const { cells } of drafts.lines.values()) {
    for (const [id, { typed }] of cells) {
      const field = shape.fieldById(id);
      if (field) yield [field.column, typed];
    }
  }
}
