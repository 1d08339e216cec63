import type { CellAddress, GridCell, GridModel } from "../../model/grid-model";
import type { Layout } from "../../model/layout";
import { isStored } from "../../model/lines";
import { type GridField, isNumeric } from "../../model/schema";
import type { Total } from "../../model/totals";
import { counted } from "../../model/wording";

/** How a cell is drawn. */
export interface CellAppearance {
  text: string;
  /** An earlier value, which is shown struck out before the text. */
  before?: string;
  /** The names of its CSS classes. */
  states: (string | false | undefined)[];
  /** A sentence about the cell, for its tooltip and the cell bar. */
  note?: string;
}

export function textOrBlank({ formats }: GridModel, { column }: GridField, text: string | null): string {
  return formats.show(column, text) || "blank";
}

export function appearanceOf(model: GridModel, layout: Layout, place: CellAddress): CellAppearance {
  const { line, field } = place;
  if (field.total) return totalAppearance(model, field, layout.rowTotal(line));
  const { column } = field;
  const cell = model.cell(line, field);
  const lock = model.lock(line, field);
  const theirs = cell.conflict?.theirs;
  const isDifference = model.reviewing && cell.proposed;
  const isDefault = cell.text === null && !cell.change && column.role === "value" && !model.schema.across;
  const fallback =
    isDefault && !model.reviewing && !isStored(line.records.get(field.across)) ? column.default : undefined;
  const text = cell.proposed?.remove && !isDifference ? cell.proposed.held : (cell.text ?? fallback ?? null);
  return {
    text: cell.raw ? (text ?? "") : model.formats.show(column, text),
    before: model.formats.show(column, theirs ? theirs.text : isDifference ? (cell.proposed?.held ?? null) : null),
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
      noteOf(model, field, cell, lock) ?? (fallback && "The default. It is stored when this record is first saved."),
  };
}

export function isAmount({ column }: GridField): boolean {
  return column.role !== "key" && isNumeric(column);
}

export function totalAppearance(
  { formats }: GridModel,
  { column }: GridField,
  { sum, count, leftOut }: Total,
): CellAppearance {
  return {
    text: count > 0 ? formats.number(column, sum) : "",
    states: ["total", "amount", leftOut > 0 && "partial"],
    note: leftOut > 0 ? `Leaves out ${counted(leftOut, "cell")} that could not be read.` : undefined,
  };
}

function noteOf(model: GridModel, field: GridField, cell: GridCell, lock: string | undefined): string | undefined {
  const { problem, conflict, change, proposed, removed } = cell;
  if (problem ?? conflict) return problem ?? conflict?.message;
  if (removed) return "It will be removed when you save.";
  if (lock !== undefined && !proposed) return `Locked. ${lock}`;
  if (change) return field.column.role === "key" ? "New." : `Changed from ${textOrBlank(model, field, change.seen)}.`;
  if (!proposed) return undefined;
  const what = proposed.remove ? "Removal" : `A change from ${textOrBlank(model, field, proposed.held)}`;
  return `${what}, awaiting approval. Proposed by ${model.formats.origin(proposed.proposal)}.`;
}
