import type { Row } from "../bigquery/rows/row-layout";
import { ValueError } from "../bigquery/values/codec";
import { optionTableOf } from "../config/declaration";
import type { Send } from "../looker/send";
import type { Binding, BoundColumn } from "./binding";
import { InvalidValues } from "./invalid-values";
import type { OptionLookup } from "./options";
import { formInputs, type ResultFacts, readSource, type ValueOrProblem } from "./sources";

/** A value for each column of the binding. Refuses with everything that is wrong, not just the first thing. */
export async function fill(
  binding: Binding,
  send: Send,
  result: ResultFacts,
  options: OptionLookup,
  deadline: number,
): Promise<Row> {
  const { columns } = binding;
  const { inputs, strays } = formInputs(binding, send);
  const readings = columns.map((column) => readSource(column, send, inputs, result));
  if (!columns.some(({ config }) => optionTableOf(config))) return accepted(columns, readings, strays);
  const matchValues = {
    binding,
    send,
    readings: new Map(columns.map((column, index) => [column, readings[index] as ValueOrProblem])),
  };
  const refusals = await Promise.all(columns.map((column) => options.verify(column, matchValues, deadline)));
  return accepted(
    columns,
    readings.map((reading, index) => refusals[index] ?? reading),
    strays,
  );
}

function accepted(columns: BoundColumn[], readings: ValueOrProblem[], strays: string[]): Row {
  if (strays.length === 0 && !readings.some((reading) => reading instanceof ValueError)) return readings as Row;
  const problems = new Map<BoundColumn, string>();
  readings.forEach((reading, index) => {
    if (reading instanceof ValueError) problems.set(columns[index] as BoundColumn, reading.message);
  });
  throw new InvalidValues(problems, strays);
}
