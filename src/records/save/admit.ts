import { ValueError } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import { ancestorsOf, hasCommonOptions, isValue, parentsOf } from "../../columns/options/user-options";
import type { Denial } from "../access/policy";
import { type Cell, isOffPeriod, withCells } from "../cells";
import type { RequestContext } from "../context";
import type { Edit, EditProblem, SaveRefusal, StoredRecord } from "../model";
import type { CheckedRecord } from "../option-checks";
import type { KeyPartTest } from "../own-keys";

// The last part of loading: is an edit's key that of a record which this user may edit?

/** Returns the record as the edit expects it to be, so that its options can be checked while the real one is read. */
export function expectedRecord({ columns, binding }: RequestContext, { cells, untouched }: Edit): CheckedRecord {
  if (!untouched) return { cells, values: undefined };
  // A key's options may depend on a field that was left alone, so that field must be an option too.
  const ancestors = new Set(columns.key.flatMap((column) => ancestorsOf(column, binding)));
  const values = columns.values.map((column) => {
    const reading = untouched.get(column)?.reading;
    return isValue(reading) ? reading : null;
  });
  const untouchedAncestors = [...untouched].filter(([column]) => ancestors.has(column));
  return { cells: withCells(cells, untouchedAncestors), values };
}

interface Admission {
  index: number;
  edit: Edit;
  stored: StoredRecord | undefined;
  denial: Denial | undefined;
}

/** Returns the edit to go on with, or problems that reveal nothing of the record. */
export function admitKey(
  context: RequestContext,
  { index, edit, stored, denial }: Admission,
  isReachable: KeyPartTest,
): Edit | SaveRefusal {
  const { columns, optionChecks, store, binding } = context;
  const expected = expectedRecord(context, edit);
  const breaksRule = (column: BoundColumn): boolean => optionChecks.reading(expected, column) instanceof ValueError;
  const forbidden = denial?.code === "not_allowed" ? denial : undefined;
  if (!forbidden && !columns.key.some(breaksRule)) return edit;
  const refused = columns.key.filter(breaksRule);

  // A key that breaks a newer rule can still be removed. One that is no longer anyone's option, or is older than its
  // period, can still be edited.
  const mayStay = (column: BoundColumn): boolean =>
    (hasCommonOptions(column) && isReachable(column, edit.cells.get(column)?.value)) ||
    (!column.config.options && (edit.remove === true || isOffPeriod(column, edit.cells.get(column)?.value)));
  if (!forbidden && store.keepsRetiredKeys && stored?.exists && refused.every(mayStay)) {
    const kept = refused.map((column): [BoundColumn, Cell] => {
      const value = edit.cells.get(column)?.value ?? null;
      return [column, { reading: value, value, kept: true }];
    });
    return { ...edit, cells: withCells(edit.cells, kept) };
  }

  const problems: EditProblem[] = forbidden ? [{ edit: index, ...forbidden }] : [];
  for (const column of [...refused, ...columns.values.filter((other) => expected.cells.has(other))]) {
    // A child of a refused parent has no options at all, and to say so would only mislead.
    const isOrphan = parentsOf(column, binding).some(
      (parent) => parent.isKey && (forbidden || refused.includes(parent)),
    );
    const reading = isOrphan ? expected.cells.get(column)?.reading : optionChecks.reading(expected, column);
    if (reading instanceof ValueError && column !== forbidden?.column)
      problems.push({ edit: index, column, code: "invalid_values", message: reading.message });
  }
  return { problems };
}
