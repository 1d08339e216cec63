import { machineText } from "../../bigquery/values";
import type { Value } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import { canonical } from "../../columns/options/choices";
import type { Json } from "../../common/json";
import { textOf } from "../../common/json";
import { sentence } from "../../common/wording";
import { optionTableOf } from "../../config/declaration";
import type { Option } from "../../config/model";
import type { FormField } from "../../looker/replies";

const YES_OR_NO: Option[] = [
  { value: "true", label: "Yes" },
  { value: "false", label: "No" },
];
const WORDY_TYPES = ["JSON", "STRUCT", "GEOGRAPHY"];

export function formField(column: BoundColumn, options: Option[] | undefined, initial: string | undefined): FormField {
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
    config.options &&
      `There are too many options to list, so type the value${optionTableOf(config)?.label.length ? " or its label" : ""}.`,
  ].filter((hint) => hint && !isSelect);
  return hints.length === 0 ? own : [...(own ? [sentence(own)] : []), ...hints].join(" ");
}
