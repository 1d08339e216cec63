import type { Row } from "../bigquery/rows/row-layout";
import { ValueError } from "../bigquery/values/codec";
import type { Send } from "../looker/send";
import type { Binding, BoundColumn } from "./binding";
import { InvalidValues } from "./invalid-values";
import type { OptionLookup } from "./options";
import { formInputs, type ResultFacts, readSource, type ValueOrProblem } from "./sources";

/** What a send gives each column of a binding. It gathers everything that is wrong, not just the first thing. */
export class Filling {
  private readonly readings: ValueOrProblem[];
  private readonly strays: string[];

  constructor(
    private readonly binding: Binding,
    private readonly send: Send,
    result: ResultFacts,
  ) {
    const { inputs, strays } = formInputs(binding, send);
    this.readings = binding.columns.map((column) => readSource(column, send, inputs, result));
    this.strays = strays;
  }

  /** Holds the values against the options that are in tables. */
  async lookUp(options: OptionLookup, deadline: number): Promise<void> {
    const { binding, send } = this;
    const readings = new Map(binding.columns.map((column, index) => [column, this.readings[index] as ValueOrProblem]));
    const refusals = await Promise.all(
      binding.columns.map((column) => options.verify(column, { binding, send, readings }, deadline)),
    );
    refusals.forEach((refusal, index) => {
      if (refusal) this.readings[index] = refusal;
    });
  }

  /** Throws InvalidValues if anything is wrong. */
  row(): Row {
    const { readings, strays } = this;
    if (strays.length === 0 && !readings.some((reading) => reading instanceof ValueError)) return readings as Row;
    const problems = new Map<BoundColumn, string>();
    readings.forEach((reading, index) => {
      if (reading instanceof ValueError) problems.set(this.binding.columns[index] as BoundColumn, reading.message);
    });
    throw new InvalidValues(problems, strays);
  }
}
