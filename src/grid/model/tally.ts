import type { GridColumn } from "../../common/grid-protocol";
import type { Place, Sheet } from "./sheet";

/** What is waiting to be saved. */
export interface Tally {
  /** Changed cells, and rows to remove. */
  changes: number;
  unread: number;
  problems: Place[];
  conflicts: Place[];
}

export function tallyOf(sheet: Sheet): Tally {
  const tally: Tally = { changes: 0, unread: 0, problems: [], conflicts: [] };
  const keys = sheet.shape.keys.map(({ name }) => name);
  for (const [id, draft] of sheet.drafts.lines) {
    const line = sheet.lines.get(id);
    const before = tally.changes;
    for (const fieldId of new Set([...keys, ...draft.cells.keys(), ...(sheet.marks.get(id)?.keys() ?? [])])) {
      const field = sheet.shape.fieldById(fieldId);
      if (!field) continue;
      const { change, unread, problem, conflict } = sheet.cell(line, field);
      if (change && field.column.role === "value") tally.changes++;
      if (unread) tally.unread++;
      if (problem) tally.problems.push({ line, field });
      else if (conflict) tally.conflicts.push({ line, field });
    }
    const isBareRecord = !sheet.shape.across && tally.changes === before && keys.some((key) => draft.cells.has(key));
    if (draft.removal || isBareRecord) tally.changes++;
  }
  return tally;
}

export function* typedTexts({ drafts, shape }: Sheet): Generator<[GridColumn, string]> {
  for (const { cells } of drafts.lines.values()) {
    for (const [id, { typed }] of cells) {
      const field = shape.fieldById(id);
      if (field) yield [field.column, typed];
    }
  }
}
