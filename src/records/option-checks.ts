import type { Row } from "../bigquery/rows/row-layout";
import type { Binding, BoundColumn } from "../columns/binding";
import type { OptionQuestion } from "../columns/options/user-options";
import { parentsOf, type UserOptions } from "../columns/options/user-options";
import type { ValueOrProblem } from "../columns/sources";
import { optionTableOf } from "../config/declaration";
import type { Cell, Cells } from "./cells";
import type { RecordColumns } from "./record-columns";
import { textOfValue } from "./stored-values";

/** Columns that `match` ties together, and the checks of their values so far. */
interface Family {
  columns: BoundColumn[];
  /** By the values of `columns`. */
  questions: Map<string, OptionQuestion>;
}

/** A record as a save would leave it. Only its `cells`, and the values that depend on those, are checked. */
export interface CheckedRecord {
  cells: Cells;
  /** The record's values, for the columns that are not among `cells`. */
  values: Row | undefined;
}

function familiesOf(binding: Binding): Family[] {
  let groups: Set<BoundColumn>[] = [];
  for (const column of binding.columns.filter(({ config }) => optionTableOf(config))) {
    const members = [column, ...parentsOf(column, binding)];
    const touched = groups.filter((group) => members.some((member) => group.has(member)));
    groups = [
      ...groups.filter((group) => !touched.includes(group)),
      new Set([...touched.flatMap((group) => [...group]), ...members]),
    ];
  }
  return groups.map((group) => ({ columns: [...group], questions: new Map() }));
}

/** Holds the edits of one save against the options in tables. It asks about each combination of values once. */
export class OptionChecks {
  private readonly families: Family[];
  private readonly familyOf: Map<BoundColumn, Family>;
  /** The columns of the families that have several. */
  private readonly related: BoundColumn[];
  private answered: Promise<unknown> | undefined;
  private readonly names = new WeakMap<Cell, string>();

  constructor(
    private readonly columns: RecordColumns,
    private readonly userOptions: UserOptions,
  ) {
    this.families = familiesOf(columns.binding);
    this.related = this.families.flatMap(({ columns }) => (columns.length > 1 ? columns : []));
    this.familyOf = new Map(this.families.flatMap((family) => family.columns.map((column) => [column, family])));
  }

  /** It costs no query for what was checked before. */
  async check(records: Iterable<CheckedRecord>): Promise<void> {
    if (this.families.length === 0) return;
    const due: OptionQuestion[] = [];
    for (const record of records) {
      for (const family of this.families) {
        const name = this.nameOf(family, record);
        if (family.questions.has(name)) continue;
        const question = this.questionOf(family, record);
        family.questions.set(name, question);
        due.push(question);
      }
    }
    // An earlier call may still be asking, or have failed, and its questions would then pass unanswered.
    this.answered = Promise.all([this.answered, this.userOptions.check(due)]);
    await this.answered;
  }

  /** Returns a column's value after `check`: the option meant, or why it is none. */
  reading(record: CheckedRecord, column: BoundColumn): ValueOrProblem {
    const family = this.familyOf.get(column);
    const checked = family?.questions.get(this.nameOf(family, record))?.readings.get(column);
    return checked === undefined ? this.given(record, column) : checked;
  }

  /** Returns the columns that are not given, and whose options depend on one that is. */
  dependants({ cells }: CheckedRecord): BoundColumn[] {
    return this.related.filter((column) => this.depends(column, cells));
  }

  private depends(column: BoundColumn, cells: CheckedRecord["cells"]): boolean {
    return (
      !cells.has(column) && parentsOf(column, this.columns.binding).some((parent) => !parent.isKey && cells.has(parent))
    );
  }

  private given({ cells, values }: CheckedRecord, column: BoundColumn): ValueOrProblem {
    const cell = cells.get(column);
    return cell ? cell.reading : this.columns.valueIn(values, column);
  }

  private nameOf({ columns }: Family, { cells, values }: CheckedRecord): string {
    let name = "";
    for (const column of columns) {
      const cell = cells.get(column);
      if (cell) name += this.names.get(cell) ?? this.named(column, cell);
      else if (columns.length > 1) name += JSON.stringify(textOfValue(column, this.columns.valueIn(values, column)));
    }
    return name;
  }

  private named(column: BoundColumn, cell: Cell): string {
    const name = JSON.stringify([textOfValue(column, cell.value), cell.typed, cell.kept]);
    this.names.set(cell, name);
    return name;
  }

  private questionOf({ columns }: Family, record: CheckedRecord): OptionQuestion {
    const { cells } = record;
    const chosen = columns.filter((column) =>
      cells.has(column) ? !cells.get(column)?.kept : this.depends(column, cells),
    );
    // A column that stands alone has one question for every record that leaves it alone.
    const read = columns.length > 1 ? columns : chosen;
    return {
      readings: new Map(read.map((column) => [column, this.given(record, column)])),
      chosen: new Map(chosen.map((column) => [column, cells.get(column)?.typed])),
    };
  }
}
