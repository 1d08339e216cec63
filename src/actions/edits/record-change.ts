import type { Row } from "../../bigquery/rows/row-layout";
import type { Value } from "../../bigquery/values/codec";
import { ValueError } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import { parentsOf } from "../../columns/options/user-options";
import { REQUIRED } from "../../columns/sources";
import { quoted } from "../../common/wording";
import type { Cell, Edit, EditProblem } from "../../records/model";
import type { Holding, OptionChecks } from "../../records/option-checks";
import { isSameValue } from "../../records/stored-values";
import type { BoundLog } from "../../records/stores/log/bound-log";
import type { StoredRecord } from "../../records/stores/log/reads";
import { valueText } from "../../records/wording";

const CLEARS_REQUIRED = "A value is required, so this cannot be cleared.";

/** What a save does to one record. It takes over its edit's cells, and leaves only the key and the changes in them. */
export class RecordChange implements Holding {
  readonly cells: Map<BoundColumn, Cell>;
  record: StoredRecord | undefined;
  /** The edits, besides the first, that gave cells. */
  private givers: Map<BoundColumn, number> | undefined;

  constructor(
    private readonly log: BoundLog,
    private readonly index: number,
    public edit: Edit,
    readonly key: Row,
    private readonly problems: EditProblem[],
  ) {
    this.cells = edit.cells;
  }

  get values(): Row | undefined {
    return this.record?.values;
  }

  get exists(): boolean {
    return this.record?.exists === true;
  }

  /** The value columns that it changes, besides those that every edit sets. */
  get changed(): BoundColumn[] {
    const { supplied, automatic } = this.log;
    // An action such as "mark as done" has nothing else to change.
    const columns = supplied.length > 0 ? supplied : automatic;
    // An undo puts a fixed value back, so that too can be stale.
    const fingerprints = supplied.length > 0 ? this.edit.seen?.fingerprints : undefined;
    const putBack = fingerprints ? automatic.filter((column) => fingerprints.has(column)) : [];
    return [...columns, ...putBack].filter((column) => this.cells.has(column) && !this.holds(column));
  }

  get isEmpty(): boolean {
    const { remove, proposed, restores } = this.edit;
    if (remove || proposed || (!this.exists && (restores || this.log.supplied.length === 0))) return false;
    return this.changed.length === 0;
  }

  report(column: BoundColumn | undefined, message: string, code: EditProblem["code"] = "invalid_values"): EditProblem {
    const problem = { edit: (column && this.givers?.get(column)) ?? this.index, column, code, message };
    this.problems.push(problem);
    return problem;
  }

  /** Takes in another edit of the same record. */
  merge(index: number, other: Edit): void {
    const refuse = (column: BoundColumn | undefined, message: string): void =>
      void this.problems.push({ edit: index, column, code: "invalid_values", message });
    if (Boolean(other.remove) !== Boolean(this.edit.remove)) {
      refuse(undefined, "This record is both changed and removed. Do one or the other.");
      return;
    }
    for (const [column, cell] of other.cells) {
      const first = this.cells.get(column);
      if (!first) {
        this.cells.set(column, cell);
        this.givers = (this.givers ?? new Map()).set(column, index);
      } else if (!column.isKey && !isSameCell(column, first, cell)) {
        const earlier = first.typed === undefined ? valueText(column, first.value) : quoted(first.typed);
        refuse(column, `This cell is given twice, and the first time as ${earlier}. Keep one.`);
      }
    }
    if (!other.seen) return;
    const fingerprints = new Map([...other.seen.fingerprints, ...(this.edit.seen?.fingerprints ?? [])]);
    this.edit = { ...this.edit, seen: { ...other.seen, ...this.edit.seen, fingerprints } };
  }

  /** Drops the cells that are stored already, so that no rule refuses over them. A new record gets its defaults. */
  narrow(): void {
    const { cells, edit } = this;
    for (const column of this.log.supplied) {
      const { fallback } = column.rules;
      const takesDefault = !this.exists && !edit.remove && !edit.restores && fallback !== undefined;
      if (edit.remove || (this.holds(column) && !takesDefault)) cells.delete(column);
      else if (takesDefault && !cells.has(column)) cells.set(column, { reading: fallback, value: fallback });
    }
  }

  /** Puts each option in place of its label, and reports what the rules refuse. */
  applyRules(options: OptionChecks): void {
    const { cells, log } = this;
    const readings = log.values
      .filter((column) => cells.has(column))
      .map((column) => ({ column, reading: options.reading(this, column) }));
    const dependants = options.dependants(this).map((column) => ({ column, reading: options.reading(this, column) }));
    for (const { column, reading } of readings) {
      if (reading instanceof ValueError) this.report(column, reading.message);
      else if (reading !== cells.get(column)?.value) cells.set(column, { reading, value: reading });
    }
    for (const { column, reading } of dependants) {
      const moved = parentsOf(column, log.binding).some(
        (parent) => cells.has(parent) && !parent.isKey && !this.holds(parent),
      );
      if (moved && reading instanceof ValueError)
        this.report(column, `It is ${valueText(column, this.after(column))}. ${reading.message}`);
    }
    for (const column of log.supplied) {
      if (this.exists && this.holds(column)) cells.delete(column);
      if (!column.required || (this.exists ? cells.get(column)?.reading !== null : this.isGiven(column))) continue;
      this.report(column, this.exists ? CLEARS_REQUIRED : REQUIRED.message);
    }
  }

  /** A column's value once the save has landed. */
  after(column: BoundColumn): Value | null {
    const cell = this.cells.get(column);
    return column.isKey || !cell ? this.before(column) : (cell.value ?? null);
  }

  before(column: BoundColumn): Value | null {
    return column.isKey ? (this.key[this.log.key.indexOf(column)] ?? null) : this.log.valueIn(this.values, column);
  }

  private isGiven(column: BoundColumn): boolean {
    return (this.cells.get(column)?.reading ?? null) !== null;
  }

  /** The cell is given, and the record holds that already. */
  private holds(column: BoundColumn): boolean {
    return isSameValue(column, this.cells.get(column)?.value, this.before(column));
  }
}

function isSameCell(column: BoundColumn, one: Cell, other: Cell): boolean {
  return other.value === undefined ? one.typed === other.typed : isSameValue(column, one.value, other.value);
}
