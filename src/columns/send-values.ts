import type { Row } from "../bigquery/rows/row-layout";
import { ValueError } from "../bigquery/values/codec";
import { type Json, textOf } from "../common/json";
import type { Send } from "../looker/send";
import type { Binding, BoundColumn } from "./binding";
import { InvalidValues } from "./invalid-values";
import type { OptionQuestion } from "./options/user-options";
import { cleanedKey, formInputs, type ResultFacts, readSource } from "./sources";

/** What a send gives each column of a binding. It gathers everything that is wrong, not just the first thing. */
export class SendValues {
  readonly readings: OptionQuestion["readings"] = new Map();
  readonly inputs: Map<BoundColumn, Json>;
  /** The names of form values that have no column. */
  readonly strays: string[];

  constructor(
    readonly binding: Binding,
    readonly send: Send,
    result: ResultFacts,
    columns: BoundColumn[] = binding.columns,
  ) {
    const { inputs, strays } = formInputs(binding, send);
    for (const column of columns) this.readings.set(column, readSource(column, send, inputs, result));
    this.inputs = inputs;
    this.strays = strays;
  }

  /** Says whether cleaning has changed a typed key. */
  get hasCleanedKey(): boolean {
    for (const [column, input] of this.inputs) if (cleanedKey(column, input) !== undefined) return true;
    return false;
  }

  /** Returns what `UserOptions.check` needs to check `columns` against their options. */
  question(columns: Iterable<BoundColumn> = this.readings.keys()): OptionQuestion {
    const typed = (column: BoundColumn): string | undefined =>
      this.inputs.has(column) ? textOf(this.inputs.get(column) ?? null) : undefined;
    return { readings: this.readings, chosen: new Map([...columns].map((column) => [column, typed(column)])) };
  }

  /** Throws InvalidValues if anything is wrong. */
  row(): Row {
    const problems = new Map<BoundColumn, string>();
    for (const [column, reading] of this.readings)
      if (reading instanceof ValueError) problems.set(column, reading.message);
    if (problems.size > 0 || this.strays.length > 0) throw new InvalidValues(problems, this.strays);
    return [...this.readings.values()] as Row;
  }
}

/** Refuses a row that would be NULL in every column. */
export function requireSomeValue(columns: BoundColumn[], row: Row): void {
  const holds = (value: Row[number], at: number): boolean =>
    value !== null || (columns[at]?.field.defaultExpression !== undefined && !columns[at].keepsNull);
  if (!row.some(holds)) throw new InvalidValues(new Map(), [], ["Every field is blank. Fill in at least one."]);
}
