import type { GridEdit, GridProblem, GridSaved, Texts } from "../../common/grid-protocol";
import type { DraftChange, LineDraft } from "./drafts";
import { addsRecord, changeOf } from "./editing";
import type { GridModel, ProblemMark } from "./grid-model";
import { type GridField, NOT_ACROSS } from "./schema";
import { returnedRecord, savedRecord } from "./sources";

interface EditSource {
  line: string;
  draft: LineDraft;
  across: string;
}

/** The drafts as one save, and what its reply means for them. */
export class Submission {
  readonly edits: GridEdit[] = [];
  /** Where each edit came from, in the order of `edits`. */
  private readonly sources: EditSource[] = [];

  constructor(private readonly model: GridModel) {
    for (const [line, draft] of model.drafts.lines) {
      const edits =
        draft.removal?.map((record) => ({ ...record, remove: true, exists: record.exists ?? true })) ??
        this.editsOf(line, draft);
      for (const edit of edits) {
        this.edits.push(edit);
        this.sources.push({ line, draft, across: model.schema.acrossOf(edit.key) });
      }
    }
  }

  get cells(): number {
    return this.edits.reduce((sum, { set = {} }) => sum + Math.max(1, Object.keys(set).length), 0);
  }

  /** Whether it adds a record whose id the hub is to make. */
  get asksForIds(): boolean {
    const { newId } = this.model.schema;
    return newId !== undefined && this.edits.some(({ key }) => key[newId.name] === undefined);
  }

  /** Marks the cells of a refused save's problems, and returns the messages that belong to no cell. */
  markProblems(problems: GridProblem[]): string[] {
    const marks = new Map<string, Map<string, ProblemMark>>();
    const unplaced: string[] = [];
    for (const problem of problems) {
      const source = this.sources[problem.edit];
      const fields = source ? this.fieldsOf(problem, source) : [];
      if (!source || fields.length === 0) {
        unplaced.push(problem.message);
        continue;
      }
      for (const { id, column } of fields) {
        const ofLine = marks.get(source.line) ?? new Map<string, ProblemMark>();
        const about = (column.role === "value" && source.draft.cells.get(id)) || source.draft;
        if (!ofLine.has(id)) ofLine.set(id, { problem, about });
        marks.set(source.line, ofLine);
      }
    }
    this.model.marks = marks;
    return unplaced;
  }

  /** Returns the key of each edit's record, with the ids that the hub has made. */
  keys(made: GridSaved["made"] = []): Texts[] {
    const madeKeys = new Map(made.map(({ edit, key }) => [edit, key]));
    return this.edits.map(({ key }, index) => ({ ...key, ...madeKeys.get(index) }));
  }

  /** Keeps only what was typed while the save was on its way. Returns each saved line's new id. */
  applyAccepted(proposed: boolean, made?: GridSaved["made"]): Map<string, string> {
    const { schema, drafts } = this.model;
    const left = new Map(drafts.lines);
    const moved = new Map<string, string>();
    const keys = this.keys(made);
    for (const [index, { line, draft: sent }] of this.sources.entries()) {
      const { set = {}, remove } = this.edits[index] as GridEdit;
      const key = keys[index] as Texts;
      // A new record whose id was not told comes with the next load.
      if (schema.newId && key[schema.newId.name] === undefined) {
        left.delete(line);
        continue;
      }
      if (!proposed) this.store(key, set, remove);
      if (moved.has(line)) continue;
      const later = [...(left.get(line)?.cells ?? [])].filter(([id, change]) => sent.cells.get(id) !== change);
      moved.set(line, schema.lineId(key));
      left.delete(line);
      left.set(schema.lineId(key), { cells: new Map(later) });
    }
    if (!proposed) for (const id of moved.values()) this.rebase(id, left.get(id)?.cells ?? new Map());
    drafts.reset(left);
    this.model.marks = new Map();
    return moved;
  }

  /** Shows an edit's result until the hub's own rows come. */
  private store(key: Texts, set: Texts, remove = false): void {
    const { schema, lines } = this.model;
    const before = lines.record(key);
    if (!remove) lines.put([savedRecord(schema, before, key, set)]);
    else if (before && schema.hasSource) lines.put([returnedRecord(schema, before)]);
    else lines.remove(key);
  }

  /** What was typed during the save is now a change of the values that were saved. */
  private rebase(id: string, cells: Map<string, DraftChange>): void {
    const { model } = this;
    const line = model.lines.get(id);
    for (const [fieldId, { typed }] of cells) {
      const field = model.schema.fieldById(fieldId);
      if (field) cells.set(fieldId, changeOf(model, { line, field }, typed));
    }
  }

  private editsOf(id: string, draft: LineDraft): GridEdit[] {
    const { model } = this;
    const line = model.lines.get(id);
    const { newId, followers } = model.schema;
    const key = { ...model.keyOf(line) };
    if (newId && key[newId.name] === null) delete key[newId.name];
    const edits = new Map<string, GridEdit & Required<Pick<GridEdit, "set" | "seen" | "exists">>>();
    const editAt = (across: string) => {
      const edit = edits.get(across) ?? { key: model.schema.recordKey(key, across), set: {}, seen: {}, exists: false };
      if (followers.length > 0) edit.following ??= [];
      if (addsRecord(model, draft)) edit.adds = true;
      edits.set(across, edit);
      return edit;
    };
    for (const fieldId of draft.cells.keys()) {
      const field = model.schema.fieldById(fieldId);
      const { change, source, text = null } = field ? model.cell(line, field) : {};
      if (!field || !change || (field.column.role === "key" && model.schema.across)) continue;
      const edit = editAt(field.across);
      if (field.column.role === "key") continue;
      // The record counts as seen stored only if it was so for every change.
      const isFirstChange = Object.keys(edit.set).length === 0;
      edit.exists = change.exists && (isFirstChange || edit.exists);
      edit.set[field.column.name] = source === "following" ? null : text;
      edit.seen[field.column.name] = change.seen;
      if (model.wasFollowing(line, field, change)) edit.following?.push(field.column.name);
    }
    return [...edits.values()];
  }

  /** A problem with a whole record goes on the cells that the edit sets, since those are what can be changed. */
  private fieldsOf(problem: GridProblem, { line, draft, across }: EditSource): GridField[] {
    const { schema } = this.model;
    const column = schema.column(problem.column);
    if (problem.taken && schema.keys.length > 0) return schema.keys.slice(-1).map((key) => schema.field(key));
    if (column?.role === "value") return [schema.field(column, across)];
    if (column && problem.code !== "stale" && draft.cells.has(column.name)) return [schema.field(column)];
    const own = schema.values.map((value) => schema.field(value, across));
    const set = own.filter((field) => this.model.cell(this.model.lines.get(line), field).change);
    if (set.length > 0) return set;
    const [key] = schema.keys;
    return across === NOT_ACROSS && key ? [schema.field(key)] : own.slice(0, 1);
  }
}
