import type { DraftChange } from "../../model/drafts";
import type { CellAddress, GridCell, GridModel } from "../../model/grid-model";
import type { Layout } from "../../model/layout";
import { isStored } from "../../model/lines";
import type { ProposedCell } from "../../model/pending";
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

/** Returns a value for use in a sentence. Free text is quoted and escaped, so it cannot pass for the sentence's words. */
export function textOrBlank({ formats }: GridModel, { column }: GridField, text: string | null): string {
  if (text === null) return "blank";
  const isFreeText = column.kind === "text" || column.kind === "other";
  return isFreeText ? JSON.stringify(formats.show(column, text)) : formats.show(column, text);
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
      cell.outOfDate && "out-of-date",
      (cell.removed || (cell.proposed?.remove && !isDifference)) && "removed",
      fallback !== undefined && "fallback",
    ],
    note:
      noteOf(model, place, cell, lock) ?? (fallback && "The default. It is stored when this record is first saved."),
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

function noteOf(model: GridModel, place: CellAddress, cell: GridCell, lock: string | undefined): string | undefined {
  const { problem, conflict, change, removed } = cell;
  const proposed = cell.proposed ?? cell.outOfDate;
  if (problem ?? conflict) return problem ?? conflict?.message;
  if (removed) return "It will be removed when you save.";
  if (lock !== undefined && !proposed) return `Locked. ${lock}`;
  if (change) return changeNote(model, place, cell.text, change);
  return proposed && proposalNote(model, place.field, proposed);
}

function changeNote(
  model: GridModel,
  { line, field }: CellAddress,
  text: string | null,
  { seen }: DraftChange,
): string {
  if (field.column.role === "key") return "New.";
  const own = model.ownProposals.cell(line, field);
  if (own?.remove) return "Sending this takes back your proposal to remove the record.";
  if (own && text === seen) return "This is what is stored. Sending it takes the cell out of your proposal.";
  const changed = `Changed from ${textOrBlank(model, field, seen)}.`;
  return own ? `${changed} Sending it amends your proposal of ${textOrBlank(model, field, own.text)}.` : changed;
}

function proposalNote(model: GridModel, field: GridField, { proposal, remove, held, text }: ProposedCell): string {
  const origin = `Proposed by ${model.formats.origin(proposal)}.`;
  if (proposal.outOfDate)
    return `${remove ? "Removal" : `A change to ${textOrBlank(model, field, text)}`}, which cannot be approved. ${origin}`;
  return `${remove ? "Removal" : `A change from ${textOrBlank(model, field, held)}`}, awaiting approval. ${origin}`;
}
