import { Refusal } from "../../common/refusal";
import { counted } from "../../common/wording";
import { type Edit, MAX_CELLS } from "../model";
import type { RecordColumns } from "../record-columns";

export function tooManyCells(): Refusal {
  const message = `One save takes at most ${counted(MAX_CELLS, "cell")}, and this has more. Split it into parts.`;
  return new Refusal("invalid_values", message, { detail: "too many cells" });
}

export function requireWithinCellLimit({ supplied }: RecordColumns, edits: Edit[]): void {
  let count = 0;
  // The limit counts what was asked, and an undo asks for no cell.
  for (const { cells, isUndo } of edits)
    if (!isUndo) count += Math.max(1, supplied.filter((column) => cells.has(column)).length);
  if (count > MAX_CELLS) throw tooManyCells();
}
