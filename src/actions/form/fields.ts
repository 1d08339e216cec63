import { machineText } from "../../bigquery/values";
import type { Value } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import { canonical } from "../../columns/options/user-options";
import type { Json } from "../../common/json";
import { textOf } from "../../common/json";
import { sentence } from "../../common/wording";
import { labelFor, optionTableOf } from "../../config/declaration";
import type { Option } from "../../config/model";
import type { FormField } from "../../looker/replies";

const WORDY_TYPES = ["JSON", "STRUCT", "GEOGRAPHY"];

/** A blank returns a cell to its source, which then satisfies `required`. */
export function needsInput({ required, config }: BoundColumn): boolean {
  return required && config.follows === undefined;
}

/** With `clears`, a blank empties the cell, and does not store the default. */
export function formField(
  column: BoundColumn,
  options: Option[] | undefined,
  initial: string | undefined,
  clears = false,
): FormField {
  return {
    name: column.formName,
    label: column.label,
    description: descriptionOf(column, options !== undefined),
    type: options ? "select" : textInputOf(column, initial),
    required: needsInput(column),
    default: initial,
    options: selectOptions(column, options, clears),
  };
}

/** Looker's select cannot be cleared, so one that may be left blank starts with an empty option. */
export function selectOptions(
  column: BoundColumn,
  options: Option[] | undefined,
  clears = false,
): FormField["options"] {
  const { rules, config } = column;
  const named = options?.map(({ value, label }) => ({ name: value, label }));
  if (!named || needsInput(column) || named.some(({ name }) => name === "")) return named;
  if (config.follows) return [{ name: "", label: "(as in the source)" }, ...named];
  // A blank stores the default, so the label must not promise that nothing is stored.
  return [{ name: "", label: clears || rules.fallback === undefined ? "(none)" : "(default)" }, ...named];
}

/** A select can only start on one of its options, so a stored value that is no longer one is added. */
export function withStoredOption(column: BoundColumn, options: Option[], stored: Value): Option[] {
  const value = machineText(column.rules.codec, stored);
  if (value === "" || options.some((option) => canonical(column, option.value) === value)) return options;
  return [...options, { value, label: `${column.rules.shown(stored)} (no longer offered)` }];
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
    config.newId && "A new record needs none, since the hub makes it.",
    rules.codec.hint,
    field.type === "TIMESTAMP" ? `Read as ${rules.machine.timeZone} time, unless you add an offset.` : undefined,
    bound("At least", config.min),
    bound("At most", config.max),
    config.options &&
      `There are too many options to list, so type the value${optionTableOf(config)?.label.length ? " or its label" : ""}.`,
    config.follows && `Empty it to go back to ${labelFor(config.follows).toLowerCase()}.`,
  ].filter((hint) => hint && !isSelect);
  return hints.length === 0 ? own : [...(own ? [sentence(own)] : []), ...hints].join(" ");
}
