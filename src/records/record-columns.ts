import type { Row } from "../bigquery/rows/row-layout";
import type { Value } from "../bigquery/values/codec";
import type { Binding, BoundColumn } from "../columns/binding";
import { type RecordId, recordIdentifier } from "../columns/identity";
import { isStamp, isSupplied } from "../config/edits";
import type { Change, SourceRow } from "./model";

/** An action's columns, by the part that each plays in a record. Every list is in the order of the binding. */
export class RecordColumns {
  readonly key: BoundColumn[];
  /** The key columns that a person or Looker's data fills. */
  readonly suppliedKey: BoundColumn[];
  /** The key columns that the hub fills itself, such as one from `user.email`. */
  readonly automaticKey: BoundColumn[];
  /** The key column whose ids the hub makes, if there is one. */
  readonly newId: BoundColumn | undefined;
  /** Every column outside the key. A record's values are in this order. */
  readonly values: BoundColumn[];
  /** The value columns that a person or Looker's data fills. */
  readonly supplied: BoundColumn[];
  /** The value columns that people type. */
  readonly editable: BoundColumn[];
  /** The value columns that show a column of `records` until someone sets them. */
  readonly following: BoundColumn[];
  /** The value columns that every edit sets. */
  readonly automatic: BoundColumn[];
  /** The value columns whose change makes a removal stale: all but those that only stamp an edit. */
  readonly watched: BoundColumn[];
  /** The table's value columns that the action lacks. Only an edit log has any. */
  readonly others: BoundColumn[];
  /** These are `values`, and then `others`. */
  readonly allValues: BoundColumn[];
  readonly idOf: (key: Row) => RecordId;
  private readonly places: Map<BoundColumn, number>;

  constructor(
    readonly binding: Binding,
    others: BoundColumn[] = [],
  ) {
    const isAutomatic = ({ config }: BoundColumn): boolean => !isSupplied(config.source);
    this.key = binding.columns.filter(({ isKey }) => isKey);
    this.suppliedKey = this.key.filter((column) => !isAutomatic(column));
    this.automaticKey = this.key.filter(isAutomatic);
    this.newId = this.key.find(({ config }) => config.newId);
    this.values = binding.columns.filter(({ isKey }) => !isKey);
    this.supplied = this.values.filter((column) => !isAutomatic(column));
    this.editable = this.values.filter(({ config }) => config.source.kind === "form");
    this.following = this.values.filter(({ config }) => config.follows !== undefined);
    this.automatic = this.values.filter(isAutomatic);
    this.watched = this.values.filter(({ config }) => !isStamp(config.source));
    this.idOf = recordIdentifier(this.key);
    this.others = others;
    this.allValues = [...this.values, ...others];
    this.places = new Map(this.allValues.map((column, at) => [column, at]));
  }

  /** Returns a value column's value among a record's. */
  valueIn(values: Row | undefined, column: BoundColumn): Value | null {
    return values?.[this.places.get(column) ?? -1] ?? null;
  }

  /** Returns a key column's value in a key. */
  partOf(key: Row, column: BoundColumn): Value | null {
    return key[this.key.indexOf(column)] ?? null;
  }

  valueBefore({ key, stored }: Pick<Change, "key" | "stored">, column: BoundColumn): Value | null {
    return column.isKey ? this.partOf(key, column) : this.valueIn(stored?.values, column);
  }

  /** Returns a column's value once the change has landed. */
  valueAfter(change: Pick<Change, "key" | "stored" | "cells">, column: BoundColumn): Value | null {
    const cell = change.cells.get(column);
    return column.isKey || !cell ? this.valueBefore(change, column) : (cell.value ?? null);
  }

  /** Returns the value that counts: the one that someone set, or else the source's. */
  effectiveBefore(change: Pick<Change, "key" | "stored" | "source">, column: BoundColumn): Value | null {
    return this.valueBefore(change, column) ?? change.source?.followed.get(column) ?? null;
  }

  effectiveAfter(change: Pick<Change, "key" | "stored" | "cells" | "source">, column: BoundColumn): Value | null {
    return this.valueAfter(change, column) ?? change.source?.followed.get(column) ?? null;
  }

  /** Returns a record's values, with the source's where no one has set one. */
  effectiveValues(values: Row | undefined, source: SourceRow | undefined): Row | undefined {
    if (!source || this.following.length === 0) return values;
    return this.values.map((column) => this.valueIn(values, column) ?? source.followed.get(column) ?? null);
  }
}
