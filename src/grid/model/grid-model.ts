import type { GridColumn, GridProblem, GridProposal, Texts } from "../../common/grid-protocol";
import { type DraftChange, Drafts, type LineDraft } from "./drafts";
import { Formats } from "./formats";
import { type Line, Lines } from "./lines";
import { Locks } from "./locks";
import { OwnProposals } from "./own-proposals";
import { type PendingCells, type ProposedCell, pendingCells } from "./pending";
import type { Readings } from "./readings";
import { type GridField, type GridSchema, NOT_ACROSS } from "./schema";

export interface GridCell {
  /** The hub's text. It is what was typed while `unread`, or if the hub could not read that. */
  text: string | null;
  /** The text is not the hub's, so it is shown as it is, and left out of totals. */
  raw?: boolean;
  unread?: boolean;
  /** The draft, which is present only if saving would change the cell. */
  change?: DraftChange;
  problem?: string;
  conflict?: GridProblem;
  proposed?: ProposedCell;
  /** The cell is in a proposal that cannot be approved, so `text` is what is stored. */
  outOfDate?: ProposedCell;
  removed?: boolean;
}

/** A problem for which a save was refused. It lapses when the draft that it is `about` changes. */
export interface ProblemMark {
  problem: GridProblem;
  about: DraftChange | LineDraft;
}

export interface CellAddress {
  line: Line;
  field: GridField;
}

/** What each cell shows: the stored records, under the proposals, under the user's own changes. */
export class GridModel {
  readonly lines: Lines;
  readonly drafts = new Drafts();
  readonly formats: Formats;
  /** The problems of the last refused save, by line and then by field. */
  marks = new Map<string, Map<string, ProblemMark>>();
  proposals: GridProposal[] = [];
  pending: PendingCells = new Map();
  /** The hub amends proposals and keeps their reasons. An older hub does neither. */
  hubAmends = false;
  /** What a save would amend. */
  ownProposals: OwnProposals;
  /** While this is set, the grid shows this proposal alone, and no drafts. */
  reviewing: GridProposal | undefined;
  /** Lines cannot be added, removed or given another key while a save is on its way. */
  saving = false;
  private locks: Locks;
  private repeated: Set<string> | undefined;

  constructor(
    readonly schema: GridSchema,
    readonly readings: Readings,
  ) {
    this.lines = new Lines(schema);
    this.formats = new Formats(schema);
    this.ownProposals = new OwnProposals(schema, this.lines, []);
    this.locks = new Locks(schema.facts.locks, schema.columns);
  }

  /** Forgets what was worked out. Call this after any change to the lines, the drafts or the readings. */
  invalidate(): void {
    this.repeated = undefined;
  }

  setLocks(locks: GridSchema["facts"]["locks"]): void {
    this.locks = new Locks(locks, this.schema.columns);
  }

  setProposals(proposals: GridProposal[], reviewed?: string): void {
    this.proposals = proposals;
    this.reviewing = proposals.find(({ id }) => id === reviewed);
    this.pending = pendingCells(this.schema, this.lines, this.reviewing ? [this.reviewing] : proposals);
    this.ownProposals = new OwnProposals(this.schema, this.lines, this.hubAmends ? proposals : []);
  }

  draftOf(line: Line): LineDraft | undefined {
    return this.reviewing ? undefined : this.drafts.lines.get(line.id);
  }

  /** Returns a line's key, with the parts that the user has typed. */
  keyOf(line: Line): Texts {
    const draft = this.draftOf(line);
    let { key } = line;
    for (const column of this.schema.keys) {
      const change = draft?.cells.get(column.name);
      if (change) key = { ...key, [column.name]: this.readings.textOrTyped(column, change.typed) };
    }
    return key;
  }

  stored(line: Line, { column, across }: GridField): string | null {
    if (column.role === "key") return line.key[column.name] ?? null;
    if (across !== NOT_ACROSS || !this.schema.across) return line.records.get(across)?.values[column.name] ?? null;
    const texts = new Set(Array.from(line.records.values(), ({ values }) => values[column.name] ?? null));
    return texts.size > 1 ? "Various" : ([...texts][0] ?? null);
  }

  cell(line: Line, field: GridField): GridCell {
    const draft = this.draftOf(line);
    const change = draft?.cells.get(field.id);
    const cell = change && !draft?.removal ? this.typedCell(line, field, change) : this.untouchedCell(line, field);
    if (!draft) return cell;
    if (draft.removal) cell.removed = this.isRemoved(draft, field);
    else if (field.column.role === "key") cell.problem ??= this.keyProblem(line, draft, field.column, cell);
    const mark = this.marks.get(line.id)?.get(field.id);
    if (!mark || (mark.about !== change && mark.about !== draft)) return cell;
    if (mark.problem.code === "stale") cell.conflict = mark.problem;
    else cell.problem ??= mark.problem.message;
    return cell;
  }

  lock(line: Line, { column, across }: GridField): string | undefined {
    if (column.role !== "value") return undefined;
    const record = line.records.get(across) ?? line.records.get(NOT_ACROSS);
    if (record?.locked !== undefined || this.locks.isEmpty) return record?.locked;
    return this.locks.messageFor(this.schema.recordKey(this.keyOf(line), across));
  }

  /** Returns the message of a lock on a whole column of `across`. */
  columnLock({ across }: GridField): string | undefined {
    return across === NOT_ACROSS ? undefined : this.locks.messageFor(this.schema.recordKey({}, across));
  }

  /** Returns why nothing can be typed in a cell, or undefined if it can be edited. */
  readOnlyReason(line: Line, field: GridField): string | undefined {
    const { role, name, label } = field.column;
    if (this.reviewing) return "Close the review to edit.";
    if (field.total) return "Totals are worked out from the row.";
    if (role === "shown") return `${label} comes from another table, and is read-only.`;
    if (role === "automatic") return `${label} is filled in when a record is saved.`;
    if (!this.schema.facts.may.edit) return "You may read this grid, but not edit it.";
    if (this.draftOf(line)?.removal) return "This row will be removed. Restore it to edit it.";
    if (role === "value") return this.lock(line, field);
    if (line.key[name] !== null) return `${label} is part of the key. Add a row for another value.`;
    return this.saving ? "Wait for the save to finish." : undefined;
  }

  /** Names a cell for people, as in `Sales · Travel · Mar 2031`. */
  nameOf({ line, field }: CellAddress): string {
    const key = this.keyOf(line);
    const parts = this.schema.keys.map((column) => this.formats.show(column, key[column.name] ?? null));
    const heading = field.column.role === "key" ? "" : this.formats.heading(field);
    return [parts.filter(Boolean).join(" · ") || (parts.length > 0 ? "New row" : ""), heading]
      .filter(Boolean)
      .join(" · ");
  }

  private untouchedCell(line: Line, field: GridField): GridCell {
    const proposed = this.pending.get(line.id)?.get(field.id);
    if (!proposed || this.takesBackRemoval(line, field, proposed)) return { text: this.stored(line, field) };
    if (proposed.proposal.outOfDate && !this.reviewing) return { text: this.stored(line, field), outOfDate: proposed };
    return { text: proposed.text, proposed };
  }

  /** An edit of any cell of a record takes the place of the user's proposal to remove it. */
  private takesBackRemoval(line: Line, { across }: GridField, { remove, proposal }: ProposedCell): boolean {
    const cells = remove && proposal.own && this.hubAmends ? this.draftOf(line)?.cells : undefined;
    return cells !== undefined && this.schema.values.some((column) => cells.has(this.schema.field(column, across).id));
  }

  private typedCell(line: Line, field: GridField, change: DraftChange): GridCell {
    const reading = this.readings.known(field.column, change.typed);
    if (!reading) return { text: change.typed, raw: true, unread: true, change };
    if ("problem" in reading) return { text: change.typed, raw: true, problem: reading.problem, change };
    const { text } = reading;
    // The stored value is a change too if it takes the cell out of a proposal, or if it is stored no longer.
    const isChange = text !== change.seen || text !== this.stored(line, field) || this.ownProposals.cell(line, field);
    return isChange ? { text, change } : { text };
  }

  private isRemoved({ removal = [] }: LineDraft, { across }: GridField): boolean {
    return across === NOT_ACROSS || removal.some(({ key }) => this.schema.acrossOf(key) === across);
  }

  private keyProblem(line: Line, draft: LineDraft, column: GridColumn, { text }: GridCell): string | undefined {
    if (line.key[column.name] !== null || draft.cells.size === 0) return undefined;
    if (text === null) return `Give this row its ${column.label}.`;
    this.repeated ??= this.repeatedLines();
    return this.repeated.has(line.id) ? "Another row has this key. Edit that row, and remove this one." : undefined;
  }

  private repeatedLines(): Set<string> {
    const taken = new Set<string>();
    const repeated = new Set<string>();
    for (const id of this.drafts.lines.keys()) {
      const key = this.keyOf(this.lines.get(id));
      const keyed = this.schema.lineId(key);
      if (keyed === id || Object.values(key).includes(null)) continue;
      if (taken.has(keyed) || this.lines.stored.has(keyed) || this.drafts.lines.has(keyed)) repeated.add(id);
      taken.add(keyed);
    }
    return repeated;
  }
}
