import { visiblePart } from "../common/clean-text";

/** A cell that holds only spaces or invisible marks looks blank, so it counts as blank. */
export function isFilled(text: string | undefined): text is string {
  return text !== undefined && text !== "" && visiblePart(text) !== "";
}

export function countFilled(cells: readonly string[]): number {
  return cells.filter(isFilled).length;
}
