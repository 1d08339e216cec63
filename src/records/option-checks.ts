import type { Row } from "../bigquery/rows/row-layout";
import type { Binding, BoundColumn } from "../columns/binding";
import type { OptionQuestion } from "../columns/options/user-options";
import { parentsOf, type UserOptions } from "../columns/options/user-options";
import type { ValueOrProblem } from "../columns/sources";
import { optionTableOf } from "../config/declaration";
import type { Cell } from "./model";
import { textOfValue } from "./stored-values";
import type { BoundLog } from "./stores/log/bound-log";

/** Columns that `match` ties together, and the checks of their values so far. */
interface Family {
  columns: BoundColumn[];
  /** By the values of `columns`. */
  questions: Map<string, OptionQuestion>;
}

/** What a column holds or will hold, and whether the save gives it. */
export interface Holding {
  cells: ReadonlyMap<BoundColumn, Cell>;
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
  private readonly names = new WeakMap<Cell, string>();

  constructor(
    private readonly log: BoundLog,
    private readonly userOptions: UserOptions,
  ) {
    this.families = familiesOf(log.binding);
    this.related = this.families.flatMap(({ columns }) => (columns.length > 1 ? columns : []));
    this.familyOf = new Map(this.families.flatMap((family) => family.columns.map((column) => [column, family])));
  }

  /** Costs no query for what was checked before. */
  async check(holdings: Iterable<Holding>): Promise<void> {
    if (this.families.length === 0) return;
    const due: OptionQuestion[] = [];
    for (const holding of holdings) {
      for (const family of this.families) {
        const name = this.nameOf(family, holding);
        if (family.questions.has(name)) continue;
        const question = this.questionOf(family, holding);
        family.questions.set(name, question);
        due.push(question);
      }
    }
    await this.userOptions.check(due);
  }

  /** A column's value after `check`: the option meant, or why it is none. */
  reading(holding: Holding, column: BoundColumn): ValueOrProblem {
    const family = this.familyOf.get(column);
    const checked = family?.questions.get(this.nameOf(family, holding))?.readings.get(column);
    return checked === undefined ? this.given(holding, column) : checked;
  }

  /** The columns that are not given, and whose options depend on one that is. */
  dependants({ cells }: Holding): BoundColumn[] {
    return this.related.filter((column) => this.depends(column, cells));
  }

  private depends(column: BoundColumn, cells: Holding["cells"]): boolean {
    return (
      !cells.has(column) && parentsOf(column, this.log.binding).some((parent) => !parent.isKey && cells.has(parent))
    );
  }

  private given({ cells, values }: Holding, column: BoundColumn): ValueOrProblem {
    const cell = cells.get(column);
    return cell ? cell.reading : this.log.valueIn(values, column);
  }

  private nameOf({ columns }: Family, { cells, values }: Holding): string {
    let name = "";
    for (const column of columns) {
      const cell = cells.get(column);
      if (cell) name += this.names.get(cell) ?? this.named(column, cell);
      else if (columns.length > 1) name += JSON.stringify(textOfValue(column, this.log.valueIn(values, column)));
    }
    return name;
  }

  private named(column: BoundColumn, cell: Cell): string {
    const name = JSON.stringify([textOfValue(column, cell.value), cell.typed, cell.kept]);
    this.names.set(cell, name);
    return name;
  }

  private questionOf({ columns }: Family, holding: Holding): OptionQuestion {
    const { cells } = holding;
    const chosen = columns.filter((column) =>
      cells.has(column) ? !cells.get(column)?.kept : this.depends(column, cells),
    );
    // A column that stands alone has one draft for every record that leaves it alone.
    const read = columns.length > 1 ? columns : chosen;
    return {
      readings: new Map(read.map((column) => [column, this.given(holding, column)])),
      chosen: new Map(chosen.map((column) => [column, cells.get(column)?.typed])),
    };
  }
}
