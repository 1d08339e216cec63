import type { Row } from "../../bigquery/rows/row-layout";
import type { Value } from "../../bigquery/values/codec";
import { ValueError } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import type { Check } from "../../columns/check-types";
import type { Objections } from "../../columns/checks";
import { runCheck } from "../../columns/checks";
import { hasCommonOptions, parentsOf } from "../../columns/options/user-options";
import { misconfigured } from "../../common/refusal";
import type { Send } from "../../looker/send";
import type { Denial } from "../../records/access/policy";
import { shownText } from "../../records/fingerprints";
import type { Cell, Edit, EditProblem } from "../../records/model";
import { OptionChecks } from "../../records/option-checks";
import { stalenessOf } from "../../records/staleness";
import { isSameValue } from "../../records/stored-values";
import type { StoredRecord } from "../../records/stores/log/reads";
import { byAndWhen, staleText } from "../../records/wording";
import type { RequestContext } from "./editor";
import { keyOf } from "./keys";
import { RecordChange } from "./record-change";

/** Holds a list of edits against the records, the rules and the action's own check. It gathers every problem. */
export class Judgement {
  readonly problems: EditProblem[] = [];
  private readonly options: OptionChecks;
  /** Of each edit. Undefined if it has none that can be looked up. */
  keys: (Row | undefined)[];

  /** The rules are those of `author`. `automatic` is what every edit sets, unless it is an undo that puts a value back. */
  constructor(
    private readonly context: RequestContext,
    private readonly edits: Edit[],
    private readonly author: Send,
    automatic: Map<BoundColumn, Cell>,
  ) {
    this.options = new OptionChecks(context.log, context.userOptions(author));
    for (const { cells, remove } of edits)
      for (const [column, cell] of remove ? [] : automatic) if (!cells.has(column)) cells.set(column, cell);
    this.keys = edits.map(({ cells }) => keyOf(context.log, (column) => cells.get(column)?.value));
  }

  /** Checks the options while the records are read. Resolves with whether a label turned out to mean another key. */
  async lookAhead(): Promise<boolean> {
    const { edits, options } = this;
    const { log } = this.context;
    const holdings = edits.map(({ cells, likely }) => ({ cells, values: likely }));
    await options.check(holdings);
    let moved = false;
    this.keys = holdings.map((holding, index) => {
      const key = keyOf(log, (column) => {
        const reading = options.reading(holding, column);
        const given = holding.cells.get(column)?.value;
        if (reading instanceof ValueError || isSameValue(column, given, reading)) return given;
        moved = true;
        return reading;
      });
      return moved ? key : this.keys[index];
    });
    return moved;
  }

  /** The records that change. Look at `problems` afterwards. `names` and `denials` have one entry for each edit. */
  async changes(
    records: Map<string, StoredRecord>,
    names: string[],
    denials: (Denial | undefined)[],
  ): Promise<RecordChange[]> {
    const { log } = this.context;
    const byName = new Map<string, RecordChange>();
    const locks = new Map<RecordChange, Denial>();
    for (const [index, edit] of this.edits.entries()) {
      const key = this.keys[index];
      const name = names[index] as string;
      const denial = denials[index];
      const record = records.get(name);
      if (!this.admits(index, record, denial) || !key) continue;
      const first = byName.get(name);
      if (first) {
        first.merge(index, edit);
        continue;
      }
      const change = new RecordChange(log, index, edit, key, this.problems);
      change.record = record;
      byName.set(name, change);
      if (denial) locks.set(change, denial);
    }

    const all = [...byName.values()];
    for (const change of all) change.narrow();
    await this.options.check(all);
    const stale = new Map<RecordChange, BoundColumn[]>();
    const changes: RecordChange[] = [];
    for (const change of all) {
      const known = this.problems.length;
      if (!change.edit.remove) change.applyRules(this.options);
      if (change.isEmpty) continue;
      changes.push(change);
      const lock = locks.get(change);
      if (lock) change.report(lock.column, lock.message, lock.code);
      else if (this.problems.length === known) this.holdAgainstRecord(change, stale);
      if (this.context.parts.check && this.problems.length === known && !stale.has(change))
        await this.applyCheck(change);
    }
    await this.reportStale(stale);
    this.problems.sort((one, other) => one.edit - other.edit);
    return changes;
  }

  /** Whether an edit's key is of a record that the user may edit. If not, its problems reveal nothing of that record. */
  private admits(index: number, record: StoredRecord | undefined, denial: Denial | undefined): boolean {
    const { log } = this.context;
    const { cells, likely, remove } = this.edits[index] as Edit;
    const holding = { cells, values: likely };
    const report = (
      column: BoundColumn | undefined,
      message: string,
      code: EditProblem["code"] = "invalid_values",
    ): void => void this.problems.push({ edit: index, column, code, message });
    const refused = log.key.filter((column) => this.options.reading(holding, column) instanceof ValueError);
    const forbidden = denial?.code === "not_allowed";
    if (!forbidden && refused.length === 0) return true;

    const mayStay = (column: BoundColumn): boolean =>
      hasCommonOptions(column) || (remove === true && !column.config.options);
    if (!forbidden && record?.exists && refused.every(mayStay)) {
      for (const column of refused) {
        const value = cells.get(column)?.value ?? null;
        cells.set(column, { reading: value, value, kept: true });
      }
      return true;
    }
    if (forbidden) report(denial.column, denial.message, denial.code);
    for (const column of [...refused, ...log.values.filter((other) => cells.has(other))]) {
      // A child of a refused parent has no options at all, which would only mislead.
      const orphan = parentsOf(column, log.binding).some(
        (parent) => parent.isKey && (forbidden || refused.includes(parent)),
      );
      const reading = orphan ? cells.get(column)?.reading : this.options.reading(holding, column);
      if (reading instanceof ValueError && !(forbidden && column === denial.column)) report(column, reading.message);
    }
    return false;
  }

  private holdAgainstRecord(change: RecordChange, stale: Map<RecordChange, BoundColumn[]>): void {
    const { log, binding } = this.context;
    const { edit, record } = change;
    const staleness = edit.seen ? stalenessOf(log, edit, record, change.changed) : [];
    if (typeof staleness === "string") {
      const origin = record?.origin ?? { by: undefined, at: undefined };
      const what = staleness === "removed" ? "removed" : "made again";
      change.report(
        undefined,
        `In the meantime this record was ${what}${byAndWhen(origin, binding.timeZone)}.`,
        "stale",
      );
    } else if (edit.remove && !log.mayRemove) {
      change.report(
        undefined,
        "Other actions keep values in this record, so this one may not remove it.",
        "not_allowed",
      );
    } else if (edit.remove && !change.exists) {
      change.report(undefined, "There is no such record, so there is nothing to remove. Check its key.");
    } else if (staleness.length > 0) {
      stale.set(change, staleness);
    }
  }

  /** Who set a cell takes one more query, which only a refusal needs. */
  private async reportStale(stale: Map<RecordChange, BoundColumn[]>): Promise<void> {
    const { log, binding } = this.context;
    const records = await this.context.records(
      [...stale.keys()].map(({ key }) => key),
      { origins: true },
    );
    for (const [change, columns] of stale) {
      const record = records.get(log.idOf(change.key));
      for (const column of columns) {
        const held = log.valueIn(record?.values, column);
        const origin = record?.origins[log.values.indexOf(column)] ?? { by: undefined, at: undefined };
        const problem = change.report(column, staleText(column, held, origin, binding.timeZone), "stale");
        problem.theirs = { ...origin, text: shownText(column, held) };
      }
    }
  }

  /** An objection to a cell that the save leaves alone counts only if the save is its cause. */
  private async applyCheck(change: RecordChange): Promise<void> {
    const { binding, services, parts, deadline } = this.context;
    if (services.clock.now() > deadline)
      throw misconfigured(
        "The action's own check is too slow for so many records. Save fewer at a time, or tell the hub's admin.",
      );
    const run = (valueIn: (column: BoundColumn) => Value | null): Promise<Objections | undefined> =>
      runCheck(
        parts.check as Check,
        binding.columns,
        binding.columns.map(valueIn),
        { action: binding.action.name, request: this.author.request },
        services.clock,
      );
    const objections = await run((column) => change.after(column));
    if (!objections) return;
    const isOwn = (column: BoundColumn): boolean => !change.exists || change.cells.has(column);
    const before = [...objections.byColumn.keys()].every(isOwn)
      ? undefined
      : await run((column) => change.before(column));
    for (const [column, message] of objections.byColumn)
      if (isOwn(column) || !before?.byColumn.has(column)) change.report(column, message);
    for (const message of objections.others) change.report(undefined, message);
  }
}
