import { findNamed } from "../bigquery/schema";
import type { Value } from "../bigquery/values/codec";
import { type BoundColumn, bindColumn } from "../columns/binding";
import { asColumn, decimalsOf } from "../config/computed";
import type { ComputedColumn } from "../config/model";
import { evaluate, namesIn } from "../tabular/compute";
import type { RequestContext } from "./context";
import type { Change, SourceRow } from "./model";
import type { RecordColumns } from "./record-columns";
import { textOfValue } from "./stored-values";

/** A computed column, which is shown and checked as a stored one is. */
export interface BoundComputed extends BoundColumn {
  computed: ComputedColumn;
  /** The stored and the computed columns that its expression names. */
  operands: BoundColumn[];
}

/** A record's computed columns and their operands, with a decimal point, by their names in lower case. */
export type Figures = ReadonlyMap<string, string | null>;

const NO_FIGURES: Figures = new Map();

export function isComputed(column: BoundColumn): column is BoundComputed {
  return "computed" in column;
}

export function figureOf(figures: Figures, { config }: BoundColumn): string | null {
  return figures.get(config.name.toLowerCase()) ?? null;
}

export function computedValue(figures: Figures, column: BoundComputed): Value | null {
  return column.rules.typedValue(figureOf(figures, column)) ?? null;
}

/** Returns the stored columns through which a change moves a column's operands. */
export function movedOperands({ operands }: BoundComputed, before: Figures, after: Figures): BoundColumn[] {
  return operands
    .filter((operand) => figureOf(before, operand) !== figureOf(after, operand))
    .flatMap((operand) => (isComputed(operand) ? movedOperands(operand, before, after) : operand));
}

/** Works out an action's computed columns, one record at a time. */
export class Computation {
  /** Each comes after those that it names. */
  readonly columns: BoundComputed[] = [];
  /** The stored columns that any of them names. */
  readonly stored: BoundColumn[];

  constructor(
    private readonly record: RecordColumns,
    { action, services }: RequestContext,
  ) {
    const named = record.binding.columns.map((column) => ({ name: column.config.name, column }));
    for (const computed of action.computed) {
      const config = asColumn(computed);
      const operands = namesIn(computed.expression).flatMap((name) => findNamed(named, name)?.column ?? []);
      const field = { ...config.type, name: computed.name };
      const column = { ...bindColumn(action, config, field, services.hub), computed, operands };
      this.columns.push(column);
      named.push({ name: computed.name, column });
    }
    this.stored = [...new Set(this.columns.flatMap(({ operands }) => operands))].filter((one) => !isComputed(one));
  }

  /** A record of `records` that no one has edited has its defaults. Any other that is not stored has no value at all. */
  before(change: Pick<Change, "key" | "stored" | "source">): Figures {
    const { record } = this;
    if (change.stored?.exists) return this.figures((column) => record.effectiveBefore(change, column), change.source);
    if (!record.binding.action.records) return NO_FIGURES;
    const blank = { ...change, stored: undefined };
    return this.figures((column) => record.effectiveBefore(blank, column) ?? column.rules.fallback, change.source);
  }

  after(change: Change): Figures {
    return this.figures((column) => this.record.effectiveAfter(change, column), change.source);
  }

  /** `valueIn` gives the value that counts for a stored column. */
  figures(valueIn: (column: BoundColumn) => Value | null | undefined, source: SourceRow | undefined): Figures {
    if (this.columns.length === 0) return NO_FIGURES;
    const figures = new Map(source?.operands);
    for (const column of this.stored)
      figures.set(column.config.name.toLowerCase(), textOfValue(column, valueIn(column)));
    const operandOf = (name: string): string | null | undefined => figures.get(name.toLowerCase());
    for (const { computed } of this.columns)
      figures.set(computed.name.toLowerCase(), evaluate(computed.expression, operandOf, decimalsOf(computed)));
    return figures;
  }
}

const computations = new WeakMap<RecordColumns, Computation>();

export function computationOf(context: RequestContext): Computation {
  const { columns } = context;
  const computation = computations.get(columns) ?? new Computation(columns, context);
  computations.set(columns, computation);
  return computation;
}
