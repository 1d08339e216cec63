import { machineText } from "../bigquery/values";
import type { Value } from "../bigquery/values/codec";
import { type Json, textOf } from "../common/json";
import { sentence } from "../common/wording";
import type { FormField } from "../looker/replies";
import type { Binding, BoundColumn } from "./binding";
import type { Option } from "./config/model";
import { isKey, matchesOf, optionTableOf, prefills } from "./declaration";
import { canonical, parentOf } from "./options";
import { storedValues } from "./prefill";
import type { Send, Services } from "./send";
import { formInputs, type Reading, readSource } from "./sources";

const YES_OR_NO: Option[] = [
  { value: "true", label: "Yes" },
  { value: "false", label: "No" },
];
const WORDY_TYPES = ["JSON", "STRUCT", "GEOGRAPHY"];

export async function buildForm(
  binding: Binding,
  send: Send,
  services: Services,
  deadline: number,
): Promise<FormField[]> {
  const { action } = binding;
  const columns = [...binding.form.values()];
  const { inputs } = formInputs(binding, send);
  const readings = new Map<BoundColumn, Reading>();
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
  const around = { binding, send, readings };
  const stored = prefills(action)
    ? await storedValues(services.bigquery, around, deadline)
    : new Map<BoundColumn, Value>();
  for (const [column, value] of stored) if (!inputs.has(column)) readings.set(column, value);

  const parents = new Set(columns.flatMap(({ config }) => matchesOf(config).map((match) => parentOf(match, binding))));
  return Promise.all(
    columns.map(async (column) => {
      const table = optionTableOf(column.config);
      const options = table ? await services.options.list(table, around, deadline) : listedOptions(column);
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

function formField(column: BoundColumn, options: Option[] | undefined, initial: string | undefined): FormField {
  return {
    name: column.formName,
    label: column.label,
    description: descriptionOf(column, options !== undefined),
    type: options ? "select" : textInputOf(column, initial),
    required: column.required,
    default: initial,
    options: selectOptions(column, options),
  };
}

export function listedOptions({ config, field }: BoundColumn): Option[] | undefined {
  if (Array.isArray(config.options)) return config.options;
  const isFlag = field.type === "BOOL" && field.mode !== "REPEATED" && (config.input ?? "select") === "select";
  return isFlag ? YES_OR_NO : undefined;
}

/** Looker's select cannot be cleared, so one that may be left blank starts with an empty option. */
export function selectOptions({ required, rules }: BoundColumn, options: Option[] | undefined): FormField["options"] {
  const named = options?.map(({ value, label }) => ({ name: value, label }));
  if (!named || required || named.some(({ name }) => name === "")) return named;
  // A blank stores the default, so the label must not promise that nothing is stored.
  return [{ name: "", label: rules.fallback === undefined ? "(none)" : "(default)" }, ...named];
}

/** What the person has entered, else the stored or default value. A select can only start on one of its options. */
export function initialText(
  column: BoundColumn,
  entered: Json | undefined,
  value: Value | undefined,
  options: Option[] | undefined,
): string | undefined {
  if (entered === undefined && value === undefined) return undefined;
  if (!options) return entered === undefined ? column.rules.shown(value as Value) : textOf(entered);
  const wanted = entered === undefined ? machineText(column.rules.codec, value as Value) : canonical(column, entered);
  return wanted === undefined ? undefined : options.find((option) => canonical(column, option.value) === wanted)?.value;
}

export function textInputOf({ config, field }: BoundColumn, initial: string | undefined): FormField["type"] {
  // A one-line box would drop the line breaks of a prefilled value.
  const wordy = config.input === undefined && (WORDY_TYPES.includes(field.type) || field.mode === "REPEATED");
  return config.input === "textarea" || wordy || initial?.includes("\n") ? "textarea" : "string";
}

export function descriptionOf({ config, field, rules }: BoundColumn, isSelect: boolean): string | undefined {
  const own = config.description ?? field.description;
  const bound = (words: string, written: string | undefined): string | undefined =>
    written && `${words} ${rules.shown(rules.typedValue(written) as Value)}.`;
  const hints = [
    rules.codec.hint,
    field.type === "TIMESTAMP" ? `Read as ${rules.machine.timeZone} time, unless you add an offset.` : undefined,
    bound("At least", config.min),
    bound("At most", config.max),
    config.options && "There are too many options to list, so type the value.",
  ].filter((hint) => hint && !isSelect);
  return hints.length === 0 ? own : [...(own ? [sentence(own)] : []), ...hints].join(" ");
}
