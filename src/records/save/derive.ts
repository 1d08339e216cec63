import { needsValue } from "../../bigquery/schema";
import { ValueError } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import { ancestorsOf, parentsOf } from "../../columns/options/user-options";
import { convert, REQUIRED } from "../../columns/sources";
import type { Denial } from "../access/policy";
import { type Cell, type Cells, cellRead, withCells } from "../cells";
import type { RequestContext } from "../context";
import { fingerprintOf } from "../fingerprints";
import type { Change, SaveRefusal } from "../model";
import type { CheckedRecord } from "../option-checks";
import type { RecordColumns } from "../record-columns";
import { isSameValue } from "../stored-values";
import { NOTHING_REPLACED, withCarriedCells } from "./amend";
import { type Admitted, isRefused, type Loaded } from "./load";
import { type Merged, mergeByRecord } from "./merge";

/** A change that has yet to be validated. */
export interface Draft extends Change, Pick<Merged, "givers"> {
  readonly lock: Denial | undefined;
  /** The cells that the rules or the options refuse, with why. */
  readonly refused: readonly [BoundColumn, ValueError][];
  /** The values that no one typed and that are no options, because the save changes them or what they depend on. */
  readonly stranded: readonly [BoundColumn, ValueError][];
}

/** Step 4: works out what each record would get. `automatic` is what every edit sets, unless it gives the cell itself. */
export async function deriveValues(
  context: RequestContext,
  loaded: Loaded[],
  automatic: Cells,
  replaced = NOTHING_REPLACED,
): Promise<(Draft | SaveRefusal)[]> {
  const { merged, problems } = mergeByRecord(loaded.filter((item): item is Admitted => !isRefused(item)));
  const amending = merged.map((record) => withCarriedCells(context, record, replaced));
  const records = amending.map((record) => {
    const written = cellsToWrite(context, record, automatic);
    const values = context.columns.effectiveValues(record.stored?.values, record.source);
    return { record, written, cells: withSourcesInPlace(context, record, written), values };
  });
  // Loading has checked most of these already, so this seldom takes a query.
  await context.optionChecks.check(records);
  return [
    ...loaded.filter(isRefused),
    { problems },
    ...records.map((checked) => draftOf(context, checked.record, checked.written, checked)),
  ];
}

/** Whether the cell gives what the record holds already. To give a cell the value of its source does not pin it there. */
function isHeld(columns: RecordColumns, record: Merged, column: BoundColumn, cell: Cell | undefined): boolean {
  const { isUndo, proposed, carried } = record.edit;
  const held = columns.valueIn(record.stored?.values, column);
  // An override that was made or proposed earlier stays one, even if the source has reached its value since.
  const isEarlier = isUndo || proposed || carried?.columns.has(column);
  const source = held === null && !isEarlier ? (record.source?.followed.get(column) ?? null) : null;
  if (source === null || cell?.value === null) return isSameValue(column, cell?.value, held);
  // A source's date may lie inside its period, whereas a typed one is moved to the period's start.
  if (column.config.period) return fingerprintOf(column, cell?.value) === fingerprintOf(column, source);
  return isSameValue(column, cell?.value, source);
}

/** Drops the cells that are stored already, so that no rule refuses over them. A new record gets its defaults. */
function cellsToWrite({ columns, store }: RequestContext, record: Merged, automatic: Cells): Cells {
  const { edit, stored } = record;
  const given = store.writesWholeRecord ? withCells(edit.cells, restOfWholeRecord(columns, record)) : edit.cells;
  // An approval writes the proposal as it is, so a default that came later fills nothing.
  const isNew = !stored?.exists && !edit.remove && !edit.restores && !edit.proposed;
  const added: [BoundColumn, Cell][] = [];
  const dropped: BoundColumn[] = [];
  for (const column of columns.supplied) {
    const [cell, fallback] = [given.get(column), isNew ? column.rules.fallback : undefined];
    if (fallback !== undefined && !cell) added.push([column, { reading: fallback, value: fallback }]);
    if (fallback === undefined && cell && (edit.remove || isHeld(columns, record, column, cell))) dropped.push(column);
  }
  if (!edit.remove) for (const entry of automatic) if (!given.has(entry[0])) added.push(entry);
  // A copy for each of 50,000 records would take much of a save's memory.
  if (added.length + dropped.length === 0) return given;
  const cells = withCells(given, added);
  for (const column of dropped) cells.delete(column);
  return cells;
}

/** A store of whole rows leaves alone only what someone once typed. Every other column takes what was sent. */
function restOfWholeRecord(columns: RecordColumns, { edit, stored }: Merged): [BoundColumn, Cell][] {
  return columns.supplied.flatMap((column): [BoundColumn, Cell][] => {
    const [given, untouched] = [edit.cells.get(column), edit.untouched?.get(column)];
    const isTyped = columns.editable.includes(column);
    if (!given) return untouched && !(isTyped && stored?.exists) ? [[column, untouched]] : [];
    if (!isTyped || given.reading !== null) return [];
    // A default serves only a new record.
    const cleared = column.required || needsValue(column.field) ? REQUIRED : null;
    return [[column, cellRead(column, stored?.exists ? cleared : convert(column, null), undefined)]];
  });
}

/** Whether a cell would show its source, as would all that its options depend on. No one chose those, so they pass. */
function isAllOfSource(
  { columns, binding }: RequestContext,
  record: Merged,
  cells: Cells,
  column: BoundColumn,
): boolean {
  const showsSource = (one: BoundColumn): boolean =>
    columns.following.includes(one) && columns.valueAfter({ ...record, cells }, one) === null;
  return showsSource(column) && ancestorsOf(column, binding).every((one) => one.isKey || showsSource(one));
}

/** Options judge the values that count, and a cell that is cleared counts with its source's. */
function withSourcesInPlace(context: RequestContext, record: Merged, cells: Cells): Cells {
  const returned = context.columns.following.flatMap((column): [BoundColumn, Cell][] => {
    const value = cells.get(column)?.reading === null ? (record.source?.followed.get(column) ?? null) : null;
    if (value === null) return [];
    return [[column, { reading: value, value, kept: isAllOfSource(context, record, cells, column) || undefined }]];
  });
  return returned.length > 0 ? withCells(cells, returned) : cells;
}

const NONE: readonly never[] = [];

/** Puts each option in place of its label. A label may turn out to mean what the record holds already. */
function draftOf(context: RequestContext, record: Merged, written: Cells, checked: CheckedRecord): Draft {
  const { columns, optionChecks } = context;
  const { index, edit, key, stored, source, denial, givers } = record;
  let cells = written;
  let refused: Draft["refused"] = NONE;
  for (const column of columns.values) {
    const cell = written.get(column);
    if (!cell || cell !== checked.cells.get(column)) continue;
    const reading = optionChecks.reading(checked, column);
    if (reading instanceof ValueError) refused = [...refused, [column, reading]];
    else if (reading !== cell.value) cells = withOption(columns, record, cells, column, { reading, value: reading });
  }
  const stranded = strandedValues(context, record, checked, cells);
  const changed = changedColumns(columns, record, cells);
  return { index, edit, key, stored, source, cells, changed, givers, lock: denial, refused, stranded };
}

function withOption(columns: RecordColumns, record: Merged, cells: Cells, column: BoundColumn, option: Cell): Cells {
  const settled = withCells(cells, [[column, option]]);
  const isNoChange =
    (record.stored?.exists || columns.following.includes(column)) && isHeld(columns, record, column, option);
  if (isNoChange && columns.supplied.includes(column)) settled.delete(column);
  return settled;
}

function strandedValues(
  context: RequestContext,
  record: Merged,
  checked: CheckedRecord,
  cells: Cells,
): Draft["stranded"] {
  const { columns, optionChecks, binding } = context;
  const returned = columns.following.filter(
    (column) => cells.get(column)?.reading === null && parentsOf(column, binding).length > 0,
  );
  const dependants = [...optionChecks.dependants(checked), ...returned];
  if (dependants.length === 0) return NONE;
  return dependants.flatMap((column): [BoundColumn, ValueError][] => {
    const reading = optionChecks.reading(checked, column);
    const hasMoved = parentsOf(column, binding).some((parent) => !parent.isKey && cells.has(parent));
    const isJudged = (hasMoved || returned.includes(column)) && !isAllOfSource(context, record, cells, column);
    return isJudged && reading instanceof ValueError ? [[column, reading]] : [];
  });
}

function changedColumns(columns: RecordColumns, record: Merged, cells: Cells): BoundColumn[] {
  const { supplied, automatic } = columns;
  const changes = (column: BoundColumn): boolean =>
    cells.has(column) && !isHeld(columns, record, column, cells.get(column));
  // An action such as "mark as done" has nothing else to change.
  if (supplied.length === 0) return automatic.filter(changes);
  // An undo puts a fixed value back, so that too can be stale.
  const putBack = automatic.filter((column) => record.edit.seen?.fingerprints.has(column));
  const changed = (putBack.length > 0 ? [...supplied, ...putBack] : supplied).filter(changes);
  // Records that change every column share one list.
  return changed.length === supplied.length && putBack.length === 0 ? supplied : changed;
}
