import type { Field } from "../bigquery/schema";
import { attempt, type Value, ValueError, type ValueReader } from "../bigquery/values/codec";
import { instantText } from "../bigquery/values/times";
import { findZone } from "../bigquery/values/times/zones";
import { cleaned, visiblePart } from "../common/clean-text";
import { isBlank, type Json, JsonNumber, textAt } from "../common/json";
import { REASON_FIELD, SNAPSHOT_FIELD } from "../config/edits";
import type { Send } from "../looker/send";
import type { Binding, BoundColumn } from "./binding";

/** What the query result tells, once it has been read. */
export interface ResultFacts {
  rowCount: number | null;
  field?(column: BoundColumn, name: string): { input: Json; read: ValueReader };
}

export const NO_RESULT: ResultFacts = { rowCount: null };

export type ValueOrProblem = Value | null | ValueError;

export const REQUIRED = new ValueError("A value is required.");

/** Converts an input, or applies the rule for a blank. */
export function convert(column: BoundColumn, input: Json, read: ValueReader = column.read): ValueOrProblem {
  if (input !== null) return attempt(() => read(input));
  return column.required ? REQUIRED : (column.rules.fallback ?? null);
}

/** Returns a typed key as it would be cleaned, or undefined if cleaning changes nothing. */
export function cleanedKey({ isKey, field }: BoundColumn, input: Json | undefined): string | undefined {
  if (!isKey || field.type !== "STRING" || typeof input !== "string") return undefined;
  const clean = cleaned(input);
  return clean === input ? undefined : clean;
}

/** Converts what a person typed. A key is cleaned, unless it is exactly one of the listed options. */
export function readTyped(column: BoundColumn, input: Json, read: ValueReader = column.read): ValueOrProblem {
  if (column.field.type !== "STRING" && typeof input === "string" && visiblePart(input) === "")
    return convert(column, null);
  const clean = cleanedKey(column, input);
  if (clean === undefined) return convert(column, input, read);
  const { options } = column.config;
  const isOption = Array.isArray(options) && options.some(({ value }) => value === input);
  return convert(column, isOption ? input : clean || null, read);
}

function unlessBlank(input: Json | undefined): Json {
  return isBlank(input) ? null : (input as Json);
}

/** Sorts the form's values into those that have a column, and the names of those that have none. */
export function formInputs(
  { form, takesReason }: Binding,
  send: Send,
): { inputs: Map<BoundColumn, Json>; strays: string[] } {
  const inputs = new Map<BoundColumn, Json>();
  const strays: string[] = [];
  for (const [name, value] of send.request.formParams) {
    if (name === "format" || isBlank(value) || (name === SNAPSHOT_FIELD && !form.has(name))) continue;
    if (name === REASON_FIELD && takesReason) continue;
    const column = form.get(name.toLowerCase());
    if (column && !inputs.has(column)) inputs.set(column, value);
    else strays.push(name);
  }
  return { inputs, strays };
}

function nowText({ type }: Field, micros: number, timeZone: string): string {
  // The text always has a fraction, so that the texts sort.
  if (type === "TIMESTAMP" || type === "STRING") return instantText(micros).replace(/(?<=:\d\d)Z/, ".000000Z");
  const offset = findZone(timeZone)?.offsetAt(Math.floor(micros / 1e6)) ?? 0;
  const wall = instantText(micros + offset * 1e6).slice(0, -1);
  return type === "DATE" ? wall.slice(0, 10) : wall.slice(type === "TIME" ? 11 : 0);
}

/** The value that a column's source gives. */
export function readSource(
  column: BoundColumn,
  send: Send,
  typed: Map<BoundColumn, Json>,
  result: ResultFacts,
): ValueOrProblem {
  const { config, field, rules } = column;
  const { source } = config;
  const { params, plan, type } = send.request;
  switch (source.kind) {
    case "form":
      return readTyped(column, typed.get(column) ?? null);
    case "constant":
      return convert(column, field.type === "STRING" ? source.value : unlessBlank(source.value));
    case "user":
      return convert(column, send.userAttribute(source.name));
    case "param":
      if (params.has(source.name) || config.required === false || rules.fallback !== undefined) {
        return convert(column, unlessBlank(params.get(source.name)));
      }
      return new ValueError(`Looker sent no param ${source.name}. Add it to the LookML action.`);
    case "cell":
      if (!params.has("value") && type !== "query" && type !== "dashboard")
        return new ValueError("Looker sent no value for the cell. Click a cell to use this action.");
      return convert(
        column,
        field.type === "STRING" ? (params.get("value") ?? null) : unlessBlank(params.get("value")),
      );
    case "field": {
      const found = result.field?.(column, source.name);
      return convert(column, found?.input ?? null, found?.read);
    }
    case "now":
      if (field.type === "TIMESTAMP" && !field.timestampPrecision) return send.micros;
      return convert(column, nowText(field, send.micros, rules.machine.timeZone));
    case "row_count":
      return convert(column, result.rowCount === null ? null : new JsonNumber(String(result.rowCount)));
    case "plan.id":
      return convert(column, textAt(plan, "scheduled_plan_id") ?? null);
    case "plan.title":
      return convert(column, textAt(plan, "title") ?? null);
    case "plan.url":
      return convert(column, textAt(plan, "url") ?? null);
    case "write_id":
      return convert(column, send.writeId);
  }
}
