import type { Layout } from "../../model/layout";
import { isStored } from "../../model/lines";
import { type Field, isNumeric } from "../../model/shape";
import type { Cell, Place, Sheet } from "../../model/sheet";
import type { Total } from "../../model/totals";
import { counted } from "../../model/wording";

/** How a cell is drawn. */
export interface Look {
  text: string;
  /** Struck out before the text. */
  before?: string;
  /** The names of its CSS classes. */
  states: (string | false | undefined)[];
  /** What there is to know of it, in a sentence. */
  note?: string;
}

export function shown({ formats }: Sheet, { column }: Field, text: string | null): string {
  return formats.show(column, text) || "blank";
}

export function lookOf(sheet: Sheet, layout: Layout, place: Place): Look {
  const { line, field } = place;
  if (field.total) return totalLook(sheet, field, layout.rowTotal(line));
  const { column } = field;
  const cell = sheet.cell(line, field);
  const lock = sheet.lock(line, field);
  const theirs = cell.conflict?.theirs;
  const isDifference = sheet.reviewing && cell.proposed;
  const isDefault = cell.text === null && !cell.change && column.role === "value" && !sheet.shape.across;
  const fallback =
    isDefault && !sheet.reviewing && !isStored(line.records.get(field.across)) ? column.default : undefined;
  const text = cell.proposed?.remove && !isDifference ? cell.proposed.held : (cell.text ?? fallback ?? null);
  return {
    text: cell.raw ? (text ?? "") : sheet.formats.show(column, text),
    before: sheet.formats.show(column, theirs ? theirs.text : isDifference ? (cell.proposed?.held ?? null) : null),
    states: [
      column.role,
      isAmount(field) && "amount",
      lock !== undefined && "locked",
      cell.change && "changed",
      cell.unread && "unread",
      cell.problem && "problem",
      cell.conflict && "conflict",
      cell.proposed && (isDifference ? "difference" : "pending"),
      (cell.removed || (cell.proposed?.remove && !isDifference)) && "removed",
      fallback !== undefined && "fallback",
    ],
    note:
      noteOf(sheet, field, cell, lock) ?? (fallback && "The default. It is stored when this record is first saved."),
  };
}

export function isAmount({ column }: Field): boolean {
  return column.role !== "key" && isNumeric(column);
}

export function totalLook({ formats }: Sheet, { column }: Field, { sum, count, leftOut }: Total): Look {
  return {
    text: count > 0 ? formats.number(column, sum) : "",
    states: ["total", "amount", leftOut > 0 && "partial"],
    note: leftOut > 0 ? `Leaves out ${counted(leftOut, "cell")} that could not be read.` : undefined,
  };
}

function noteOf(sheet: Sheet, field: Field, cell: Cell, lock: string | undefined): string | undefined {
  const { problem, conflict, change, proposed, removed } = cell;
  if (problem ?? conflict) return problem ?? conflict?.message;
  if (removed) return "It will be removed when you save.";
  if (lock !== undefined && !proposed) return `Locked. ${lock}`;
  if (change) return field.column.role === "key" ? "New." : `Changed from ${shown(sheet, field, change.seen)}.`;
  if (!proposed) return undefined;
  const what = proposed.remove ? "Removal" : `A change from ${shown(sheet, field, proposed.held)}`;
  return `${what}, awaiting approval. Proposed by ${sheet.formats.origin(proposed.proposal)}.`;
}
