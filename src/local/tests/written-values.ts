import { type Json, textOf } from "../../common/json";
import { entriesIn } from "../../config/reading/yaml-source";

/** Values by name. A scalar is the text that was written. */
export type WrittenValues = ReadonlyMap<string, unknown>;

export function jsonOf(written: unknown): Json {
  if (written === null || written === undefined) return null;
  if (Array.isArray(written)) return written.map(jsonOf);
  const entries = entriesIn(written);
  return entries instanceof Map ? new Map([...entries].map(([name, item]) => [name, jsonOf(item)])) : String(written);
}

/** What a form field or a param holds: a list or a map as JSON, and no value as a blank. */
export function enteredText(written: unknown): string {
  return textOf(jsonOf(written) ?? "");
}
