import type { Row } from "../../../bigquery/rows/row-layout";
import type { Value } from "../../../bigquery/values/codec";
import type { Binding, BoundColumn } from "../../../columns/binding";
import { recordIdentifier } from "../../../columns/identity";
import { columnsFor } from "../../../columns/table-fit";
import { actionsSharingTable, columnsBeyond, isSupplied } from "../../../config/edits";
import type { ActionConfig } from "../../../config/model";
import { LogTable } from "./table";

const logs = new WeakMap<Binding, BoundLog>();

/** An action with `write: edit`, joined with one version of its table's schema. */
export class BoundLog {
  readonly table: LogTable;
  /** In the order of the binding's columns. */
  readonly key: BoundColumn[];
  /** Every column outside the key. A record's values are in this order. */
  readonly values: BoundColumn[];
  /** The value columns that a person or Looker's data fills. */
  readonly supplied: BoundColumn[];
  /** The value columns that every edit sets. */
  readonly automatic: BoundColumn[];
  /** The action has every column of the table's actions. */
  readonly mayRemove: boolean;
  readonly idOf: (key: Row) => string;
  private readonly places: Map<BoundColumn, number>;

  private constructor(
    readonly binding: Binding,
    actions: readonly ActionConfig[],
  ) {
    const { action, schema, columns, timeZone } = binding;
    const sharingActions = actionsSharingTable(actions, action);
    this.key = columns.filter(({ isKey }) => isKey);
    this.table = new LogTable(
      sharingActions,
      schema,
      timeZone,
      this.key.map(({ field }) => field.name),
    );
    this.values = columns.filter(({ isKey }) => !isKey);
    this.supplied = this.values.filter(({ config }) => isSupplied(config.source));
    this.automatic = this.values.filter(({ config }) => !isSupplied(config.source));
    const own = columns.map(({ config }) => config);
    this.mayRemove = sharingActions.every((other) => columnsBeyond(own, columnsFor(other, schema)).length === 0);
    this.idOf = recordIdentifier(this.table.key);
    this.places = new Map(this.values.map((column, at) => [column, at]));
  }

  /** `actions` are all of the hub's. */
  static of(binding: Binding, actions: readonly ActionConfig[]): BoundLog {
    if (!logs.has(binding)) logs.set(binding, new BoundLog(binding, actions));
    return logs.get(binding) as BoundLog;
  }

  /** The value columns that people type. */
  get editable(): BoundColumn[] {
    return this.supplied.filter(({ config }) => config.source.kind === "form");
  }

  /** The value columns whose change makes a removal stale: all but those that only stamp an edit. */
  get watched(): BoundColumn[] {
    return this.values.filter(({ config }) => columnsBeyond([], [config]).length > 0);
  }

  /** A column's value among a record's. */
  valueIn(values: Row | undefined, column: BoundColumn): Value | null {
    return values?.[this.places.get(column) ?? -1] ?? null;
  }
}
