import type { Value } from "../../bigquery/values/codec";
import type { Binding, BoundColumn } from "../../columns/binding";
import { parentOf } from "../../columns/options";
import { formInputs, readSource, type ValueOrProblem } from "../../columns/sources";
import { isKey, matchesOf, optionTableOf, prefills } from "../../config/declaration";
import type { FormField } from "../../looker/replies";
import type { Send } from "../../looker/send";
import { storedValues } from "../../records/prefill";
import type { Services } from "../services";
import { formField, initialText, listedOptions } from "./fields";

export async function buildForm(
  binding: Binding,
  send: Send,
  services: Services,
  deadline: number,
): Promise<FormField[]> {
  const { action } = binding;
  const columns = [...binding.form.values()];
  const { inputs } = formInputs(binding, send);
  const readings = new Map<BoundColumn, ValueOrProblem>();
  for (const column of binding.columns) {
    const { source } = column.config;
    // Looker's own test of an action sends no attributes.
    const known = source.kind === "user" ? send.request.params.get(source.name) : source.kind !== "field";
    if (!known || (source.kind !== "form" && !isKey(action, column.field.name))) continue;
    const blank = source.kind === "form" && !inputs.has(column);
    readings.set(
      column,
      blank ? (column.rules.fallback ?? null) : readSource(column, send, inputs, { rowCount: null }),
    );
  }
  const matchValues = { binding, send, readings };
  const stored = prefills(action)
    ? await storedValues(services.bigquery, matchValues, deadline)
    : new Map<BoundColumn, Value>();
  for (const [column, value] of stored) if (!inputs.has(column)) readings.set(column, value);

  const parents = new Set(columns.flatMap(({ config }) => matchesOf(config).map((match) => parentOf(match, binding))));
  return Promise.all(
    columns.map(async (column) => {
      const table = optionTableOf(column.config);
      const options = table ? await services.options.list(table, matchValues, deadline) : listedOptions(column);
      const initial = initialText(column, inputs.get(column), stored.get(column) ?? column.rules.fallback, options);
      const interactive = parents.has(column) || (prefills(action) && isKey(action, column.field.name));
      return { ...formField(column, options, initial), interactive: interactive || undefined };
    }),
  );
}

/** The form as it is declared. It runs no query, so a select whose options are in a table has none. */
export function trialForm({ form }: Binding): FormField[] {
  return [...form.values()].map((column) => {
    const options = optionTableOf(column.config) ? [] : listedOptions(column);
    return formField(column, options, initialText(column, undefined, column.rules.fallback, options));
  });
}
