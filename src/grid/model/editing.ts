import type { LineDraft } from "./drafts";
import type { GridModel, Place } from "./grid-model";
import { isKeyId } from "./key-identity";
import type { ColumnFilters } from "./layout";
import { isStored, type Line } from "./lines";
import type { GridField } from "./shape";
import { randomId } from "./wording";

export interface Typing extends Place {
  typed: string;
}

/** How many cells took a text, and how many were left out for each reason. */
export interface TypingResult {
  taken: number;
  leftOut: Map<string, number>;
}

export function countLeftOut(leftOut: TypingResult["leftOut"], why: string): void {
  leftOut.set(why, (leftOut.get(why) ?? 0) + 1);
}

/** Another tab, or an earlier visit, may have drafts of its own. */
const VISIT = randomId();
let linesMade = 0;

export function newLine(model: GridModel): Line {
  return model.lines.get(`new ${VISIT} ${++linesMade}`);
}

/** One step to undo. `added` are lines from `newLine`. */
export function typeInto(model: GridModel, typings: Iterable<Typing>, added: Line[] = []): TypingResult {
  const result: TypingResult = { taken: 0, leftOut: new Map() };
  model.drafts.step((open) => {
    for (const { id } of added) open(id).added = true;
    for (const { line, field, typed } of typings) {
      const cell = model.cell(line, field);
      const denial = model.denial(line, field);
      const isSame = model.readings.best(field.column, typed) === cell.text;
      // What was typed before a lock came must still be able to go.
      if (denial && cell.change && typed === "") open(line.id).cells.delete(field.id);
      else if (denial && !isSame && !field.total && typed !== "") countLeftOut(result.leftOut, denial);
      if (denial) continue;
      result.taken++;
      if (!isSame) put(model, open(line.id), { line, field }, typed, cell.conflict !== undefined);
    }
  });
  return result;
}

/** A change remembers what the cell first showed, unless the user has since been shown another's value. */
function put(model: GridModel, draft: LineDraft, { line, field }: Place, typed: string, afresh: boolean): void {
  const earlier = afresh ? undefined : draft.cells.get(field.id);
  const theirs = afresh ? model.cell(line, field).conflict?.theirs : undefined;
  const stored = theirs ? theirs.text : model.stored(line, field);
  const exists = isStored(line.records.get(field.across)) || (theirs?.text ?? null) !== null;
  const change = earlier ? { ...earlier, typed } : { typed, seen: stored, exists };
  if (typed === (change.seen ?? "") && change.seen === stored) draft.cells.delete(field.id);
  else draft.cells.set(field.id, change);
}

/** A key column that is filtered to one value starts with it. */
export function addLine(model: GridModel, filters: ColumnFilters): Line {
  const line = newLine(model);
  const typings = model.shape.keys.flatMap((column) => {
    const [only, ...others] = filters[column.name] ?? [];
    const typed = others.length === 0 ? (only ?? column.default) : undefined;
    return typed === undefined ? [] : [{ line, field: model.shape.field(column), typed }];
  });
  typeInto(model, typings, [line]);
  return line;
}

/** Marks these lines' records in the `shown` fields for removal. Gives the reason if that is refused. */
export function removeLines(model: GridModel, lines: Line[], shown: GridField[]): string | undefined {
  const values = shown.filter(({ column, total }) => column.role === "value" && !total);
  const periods = [...new Set(model.shape.across ? values.map(({ across }) => across) : [""])];
  const removals = lines.map((line) => ({ line, records: periods.map((at) => line.records.get(at)).filter(isStored) }));
  const records = removals.flatMap((removal) => removal.records);
  if (records.length > 0 && !model.shape.facts.may.remove) return "Records cannot be removed from this grid.";
  const locked = records.find((record) => record.locked !== undefined)?.locked;
  if (locked !== undefined) return `Nothing was removed. ${locked}`;
  if (records.length === 0 && !lines.some((line) => model.draftOf(line))) return "There is nothing saved to remove.";
  model.drafts.step((open) => {
    for (const { line, records } of removals) {
      const draft = open(line.id);
      draft.cells.clear();
      draft.added = undefined;
      if (records.length > 0) draft.removal = records.map(({ key }) => ({ key, seen: seenOf(model, key) }));
    }
  });
  return undefined;
}

function seenOf({ lines, shape }: GridModel, key: Line["key"]): Line["key"] {
  const values = lines.record(key)?.values ?? {};
  return Object.fromEntries(shape.values.map(({ name }) => [name, values[name] ?? null]));
}

/** Takes up the drafts that a browser has kept. They may be kept under other spellings of their keys than the grid's. */
export function restoreDrafts({ drafts, lines, shape }: GridModel, kept: Iterable<[string, LineDraft]>): void {
  const restored = new Map<string, LineDraft>();
  for (const [keptId, draft] of kept) {
    const id = isKeyId(keptId) ? lines.idFor(shape.lineKey(keptId)) : keptId;
    const fieldIdOf = (keptField: string): string => shape.fieldById(keptField)?.id ?? keptField;
    const earlier = restored.get(id);
    // A draft that needs no change stays the same object, so that the store leaves another tab's changes to it alone.
    if (!earlier && [...draft.cells.keys()].every((field) => fieldIdOf(field) === field)) {
      restored.set(id, draft);
      continue;
    }
    const cells = new Map(earlier?.cells);
    for (const [field, change] of draft.cells) cells.set(fieldIdOf(field), change);
    restored.set(id, { ...earlier, ...draft, cells });
  }
  drafts.reset(restored);
}

/** Drops every change to these lines. */
export function restoreLines(model: GridModel, lines: string[]): void {
  model.drafts.step((open) => {
    for (const id of lines) empty(open(id));
  });
}

/** Keeping mine makes it a change to their value, which the next save then replaces. */
export function settleConflicts(model: GridModel, places: Place[], keep: "mine" | "theirs"): void {
  model.drafts.step((open) => {
    for (const { line, field } of places) {
      const draft = open(line.id);
      const change = field.column.role === "value" ? draft.cells.get(field.id) : undefined;
      if (change && keep === "mine") put(model, draft, { line, field }, change.typed, true);
      else if (change) draft.cells.delete(field.id);
      else if (keep === "theirs") empty(draft);
      else renewRemoval(model, draft);
    }
  });
}

function renewRemoval(model: GridModel, draft: LineDraft): void {
  const left = draft.removal?.filter(({ key }) => isStored(model.lines.record(key))) ?? [];
  draft.removal = left.length > 0 ? left.map(({ key }) => ({ key, seen: seenOf(model, key) })) : undefined;
}

/** Moves what was typed in an added line to the stored one, if someone else has made a record with its key. */
export function joinStoredLines(model: GridModel): void {
  const { drafts, lines, marks, shape } = model;
  const joined = new Set<string>();
  drafts.step((open) => {
    for (const [id, { cells }] of drafts.lines) {
      const keyed = shape.lineId(model.keyOf(lines.get(id)));
      if (drafts.lines.has(keyed) || joined.has(keyed) || !lines.stored.has(keyed)) continue;
      joined.add(keyed);
      open(keyed).cells = new Map([...cells].filter(([field]) => shape.fieldById(field)?.column.role === "value"));
      empty(open(id));
      marks.set(keyed, marks.get(id) ?? new Map());
    }
  });
}

function empty(draft: LineDraft): void {
  Object.assign(draft, { added: undefined, removal: undefined, cells: new Map() });
}
