import { ValueError } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import type { Cell } from "../../records/cells";
import type { Edit } from "../../records/model";
import { MAX_CELLS } from "../../records/model";
import { tooManyCells } from "../../records/save/limits";
import { isFilled } from "../../tabular/blanks";
import type { TextRow } from "../../tabular/delimited-text";
import { type CellKind, Doubts } from "../../tabular/doubts";
import { totalAdvice } from "../../tabular/totals";
import { cellPlace, doubtedKindOf, type Heading, isFreeTotal, type PasteColumns } from "./paste-header";
import type { PastedTable } from "./paste-table";

/** An edit that knows where it was pasted. */
export interface PastedEdit extends Edit {
  row: TextRow;
  /** The heading of its cell, if that is a value of `across`. */
  under: Heading | undefined;
}

/** Makes an edit of each row, or of each of its cells under `across`. `problems` names the cells that no edit holds. */
export function editsOf(
  pasted: PastedTable,
  { across, newId }: Pick<PasteColumns, "across" | "newId">,
): { edits: PastedEdit[]; problems: string[] } {
  const { keys, values, spread } = pasted.header;
  const readCell = cellReaderOf(pasted, newId);
  // An action such as "Mark as done" takes keys alone.
  const takesValues = values.length + spread.length > 0;
  const edits: PastedEdit[] = [];
  const problems: string[] = [];
  let cellCount = 0;
  for (const row of pasted.table.rows) {
    const givenValues = values.filter(({ at }) => isFilled(row.cells[at]));
    const givenSpread = spread.filter(({ at }) => isFilled(row.cells[at]));
    if (takesValues && givenValues.length + givenSpread.length === 0) continue;
    const rowCells = new Map<BoundColumn, Cell>();
    for (const heading of [...keys, ...givenValues]) rowCells.set(heading.column, readCell(row, heading));

    if (!across || spread.length === 0) {
      edits.push({ cells: rowCells, row, under: undefined });
      cellCount += Math.max(1, givenValues.length);
    } else if (givenSpread.length === 0) {
      const why = `No ${across.label.toLowerCase()} in this row has a value to save this with. Give one, or leave this out.`;
      problems.push(...givenValues.map((heading) => `${cellPlace(row, heading)}: ${why}`));
    } else {
      for (const under of givenSpread) {
        const cells = new Map<BoundColumn, Cell>().set(across, under.across as Cell);
        // This is several times faster than new Map(rowCells).
        rowCells.forEach((cell, column) => void cells.set(column, cell));
        edits.push({ cells: cells.set(under.column, readCell(row, under)), row, under });
      }
      cellCount += givenSpread.length * (givenValues.length + 1);
    }
    if (cellCount > MAX_CELLS) throw tooManyCells();
  }
  return { edits, problems };
}

/** Makes the function that reads a cell, unless it is a total's label or the cells around it put it in doubt. */
function cellReaderOf(
  { table, header }: PastedTable,
  newId: BoundColumn | undefined,
): (row: TextRow, heading: Heading) => Cell {
  const headings = [...header.keys, ...header.values, ...header.spread];
  const kinds: (CellKind | undefined)[] = [];
  for (const { at, column } of headings) kinds[at] = doubtedKindOf(column);
  const doubts = new Doubts(table.rows, kinds, headings[0]?.column.rules.spelling.locale);
  // A new record has no key to say what it is, so a sheet's "Total" stands in the first cell that it fills.
  const idAt = header.keys.find(({ column }) => column === newId)?.at ?? -1;
  const namesNewRecord = (cells: TextRow["cells"], at: number): boolean =>
    newId !== undefined && !isFilled(cells[idAt]) && cells.findIndex((cell) => isFilled(cell)) === at;
  return ({ cells }, { at, column, read }) => {
    const text = cells[at] ?? "";
    if ((column.isKey || namesNewRecord(cells, at)) && isFreeTotal(column, text))
      return { reading: new ValueError(totalAdvice("row")), value: undefined };
    const doubt = doubts.about(at, text);
    return doubt === undefined ? read(text) : { reading: new ValueError(doubt), value: undefined, typed: text };
  };
}
