import { type Value, ValueError } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import { isValue } from "../../columns/options/user-options";
import type { Cells } from "../cells";
import type { RequestContext } from "../context";
import type { Change, Edit, SaveRefusal } from "../model";
import type { RecordColumns } from "../record-columns";
import { type Holder, readHolders } from "../stores/log/holders";
import type { ClaimsProbe } from "../stores/store";
import { UniqueRule, type UniqueValue } from "../unique-rules";
import type { Target } from "./resolve-keys";

// A part of claiming and loading: a save claims the unique values that it would take, and reads who holds them.

/** Returns what a record would hold under a rule once the change has landed, and whether it holds that already. */
export function uniqueValueAfter(
  columns: RecordColumns,
  rule: UniqueRule,
  change: Change,
): { value: UniqueValue; isNew: boolean } | undefined {
  const isRefused = (column: BoundColumn): boolean => change.cells.get(column)?.reading instanceof ValueError;
  const value = change.edit.remove ? undefined : rule.valueFrom((column) => columns.valueAfter(change, column));
  if (!value) return undefined;
  const before = change.stored?.exists ? rule.valueFrom((column) => columns.valueBefore(change, column)) : undefined;
  return { value, isNew: value.id !== before?.id && !rule.columns.some(isRefused) };
}

/** The unique values that one save asks about. They only grow, so the save reads again only a few times. */
export class UniqueSearch {
  readonly rules: UniqueRule[];
  private readonly wanted = new Map<string, UniqueValue>();
  private latest: Promise<Holder[]> = Promise.resolve([]);

  /** It starts with the values that the edits themselves tell, so that most saves read once. */
  constructor(
    private readonly context: RequestContext,
    targets: Target[],
    automatic: Cells = new Map(),
  ) {
    this.rules = UniqueRule.allOf(context.binding);
    for (const rule of this.rules) {
      for (const { edit, key } of targets) {
        const value = key && !context.access.screen(key) ? expectedValue(rule, edit, automatic) : undefined;
        if (value) this.wanted.set(value.id, value);
      }
    }
  }

  /** What the save must claim besides its records. */
  get ids(): string[] {
    return [...this.wanted.keys()];
  }

  /** The holders, as the last read found them. */
  get holders(): Promise<Holder[]> {
    return this.latest;
  }

  async read(probe?: ClaimsProbe): Promise<void> {
    if (this.wanted.size === 0) return;
    const { services, log, deadline } = this.context;
    this.latest = readHolders(services.bigquery, log, [...this.wanted.values()], deadline, probe);
    await this.latest;
  }

  /** Adds the values that these drafts would take. Returns true if any is new, and the save must claim and read again. */
  widenTo(drafts: (Change | SaveRefusal)[]): boolean {
    const { size } = this.wanted;
    for (const rule of this.rules) {
      for (const draft of drafts) {
        const after = "problems" in draft ? undefined : uniqueValueAfter(this.context.columns, rule, draft);
        if (after?.isNew) this.wanted.set(after.value.id, after.value);
      }
    }
    return this.wanted.size > size;
  }
}

/** Guesses what an edit gives its record under a rule, before the record is read. */
function expectedValue(rule: UniqueRule, edit: Edit, automatic: Cells): UniqueValue | undefined {
  const { cells, untouched, seen, remove } = edit;
  const mayBeNew = seen?.exists !== true;
  const isSet = (column: BoundColumn): boolean => !column.isKey && (cells.has(column) || automatic.has(column));
  if (remove || !(mayBeNew || rule.columns.some(isSet))) return undefined;
  return rule.valueFrom((column): Value | undefined => {
    const cell = cells.get(column) ?? automatic.get(column) ?? untouched?.get(column);
    if (!cell) return mayBeNew ? column.rules.fallback : undefined;
    return isValue(cell.reading) ? cell.reading : undefined;
  });
}
