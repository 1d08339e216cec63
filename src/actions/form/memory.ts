import * as v from "valibot";
import { ValueError } from "../../bigquery/values/codec";
import type { Binding, BoundColumn } from "../../columns/binding";
import { identityText } from "../../columns/identity";
import type { OptionQuestion } from "../../columns/options/user-options";
import type { Json } from "../../common/json";
import { textAt, textOf } from "../../common/json";
import { SNAPSHOT_FIELD } from "../../config/edits";
import type { Send } from "../../looker/send";
import { fingerprintOfInput, fingerprintOfText } from "../../records/fingerprints";
import { textOfValue } from "../../records/stored-values";

// What a form showed. It comes back with the form, so it is never trusted for more than the user's own intent.

export const REOPEN = "Open the form again to see the record as it is now.";

type Marks = Map<BoundColumn, string>;

export interface Memory {
  /** The names of the record's key, as settled and as typed. Empty if the key was not yet known. */
  keys: string[];
  exists: boolean;
  shown: Marks;
  /** What may still stand in a field from before the key changed: another record's values, then blanks and defaults. */
  foreign: Marks;
  idle: Marks;
}

const fingerprints = v.array(v.tuple([v.string(), v.string()]));
const written = v.tuple([v.array(v.string()), v.boolean(), fingerprints, fingerprints, fingerprints]);

export function memoryText({ keys, exists, shown, foreign, idle }: Memory): string {
  const lists = [shown, foreign, idle].map((map) =>
    [...map].map(([{ field }, fingerprint]) => [field.name, fingerprint]),
  );
  return Buffer.from(JSON.stringify([keys, exists, ...lists])).toString("base64url");
}

function parsed(text: string): v.InferOutput<typeof written> | undefined {
  try {
    return v.parse(written, JSON.parse(Buffer.from(text, "base64url").toString()));
  } catch {
    return undefined;
  }
}

/** The memory in a hub's own form, if it has one that can be read. */
export function formMemory({ columns }: Binding, { request }: Send): Memory | undefined {
  const [keys, exists = false, ...lists] = parsed(textAt(request.formParams, SNAPSHOT_FIELD) ?? "") ?? [];
  if (!keys) return undefined;
  const [shown, foreign, idle] = (lists as [string, string][][]).map((list) => {
    const byName = new Map(list);
    return new Map(
      columns.flatMap((column) =>
        byName.has(column.field.name) ? [[column, byName.get(column.field.name) as string] as const] : [],
      ),
    );
  }) as [Marks, Marks, Marks];
  return { keys, exists, shown, foreign, idle };
}

/** Whether a field's input is what a fingerprint stands for. */
export function isMarked(column: BoundColumn, input: Json | undefined, fingerprint: string | undefined): boolean {
  return (
    fingerprint !== undefined &&
    (fingerprintOfInput(column, input) === fingerprint || fingerprintOfText(textOf(input ?? "")) === fingerprint)
  );
}

/** A name for the key that these readings hold, if they hold a whole one. */
export function keyNameOf(
  { columns }: Binding,
  readings: OptionQuestion["readings"],
  inputs?: Map<BoundColumn, Json>,
): string | undefined {
  const key = columns.filter(({ isKey }) => isKey);
  const parts = key.map((column) => {
    const reading = readings.get(column);
    // A label, or a retired option, is no value until it has been looked up.
    if (reading instanceof ValueError) return inputs?.has(column) ? [textOf(inputs.get(column) ?? null)] : undefined;
    const text = reading === undefined ? undefined : textOfValue(column, reading);
    return text && identityText(column, text);
  });
  return parts.includes(undefined) ? undefined : JSON.stringify(parts);
}
