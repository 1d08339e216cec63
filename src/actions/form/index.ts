import type { Value } from "../../bigquery/values/codec";
import type { Binding, BoundColumn } from "../../columns/binding";
import { Filling } from "../../columns/fill";
import { Choices, parentsOf } from "../../columns/options/choices";
import { optionTableOf, prefills } from "../../config/declaration";
import type { FormField } from "../../looker/replies";
import type { Send } from "../../looker/send";
import { storedValues } from "../../records/prefill";
import { keepStoredKey } from "../look-up";
import type { Services } from "../services";
import { formField, initialText, listedOptions } from "./fields";

/** The form's own fields, and what is known of the key. Looker's own test of an action sends no attributes. */
function knownColumns({ columns }: Binding, send: Send): BoundColumn[] {
  return columns.filter(({ config: { source }, isKey }) => {
    if (source.kind === "form" || !isKey) return source.kind === "form";
    return source.kind === "user" ? send.request.params.get(source.name) : source.kind !== "field";
  });
}

/** The record's values, if the user may choose its key. */
async function prefilled(
  filling: Filling,
  choices: Choices,
  services: Services,
  deadline: number,
): Promise<Map<BoundColumn, Value>> {
  const { binding, readings } = filling;
  await keepStoredKey(filling, services, deadline);
  const key = binding.columns.filter(({ isKey }) => isKey);
  const read = (): Promise<Map<BoundColumn, Value>> => storedValues(services.bigquery, binding, readings, deadline);
  const given = key.map((column) => readings.get(column));
  const draft = filling.draft([...key, ...key.flatMap((column) => parentsOf(column, binding))]);
  const [stored] = await Promise.all([read(), choices.check([draft])]);
  return key.every((column, at) => readings.get(column) === given[at]) ? stored : read();
}

export async function buildForm(
  binding: Binding,
  send: Send,
  services: Services,
  deadline: number,
): Promise<FormField[]> {
  const { action } = binding;
  const columns = [...binding.form.values()];
  const filling = new Filling(binding, send, { rowCount: null }, knownColumns(binding, send));
  const { inputs, readings } = filling;
  const choices = new Choices(services.options, binding, send, deadline);
  const stored = prefills(action)
    ? await prefilled(filling, choices, services, deadline)
    : new Map<BoundColumn, Value>();
  for (const [column, value] of stored) if (!inputs.has(column)) readings.set(column, value);

  // A parent that the user may not choose must not show its children.
  const parents = new Set(columns.flatMap((column) => parentsOf(column, binding)));
  await choices.check([filling.draft(parents)]);
  return Promise.all(
    columns.map(async (column) => {
      const table = optionTableOf(column.config);
      const options = table ? await choices.list(table, readings) : listedOptions(column);
      const initial = initialText(column, inputs.get(column), stored.get(column) ?? column.rules.fallback, options);
      const interactive = parents.has(column) || (prefills(action) && column.isKey);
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
