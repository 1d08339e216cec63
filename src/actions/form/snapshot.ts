import * as v from "valibot";
import { ValueError } from "../../bigquery/values/codec";
import type { Binding, BoundColumn } from "../../columns/binding";
import { identityText } from "../../columns/identity";
import type { OptionQuestion } from "../../columns/options/user-options";
import type { Json } from "../../common/json";
import { textAt, textOf } from "../../common/json";
import { SNAPSHOT_FIELD } from "../../config/edits";
import type { Send } from "../../looker/send";
import { fingerprintOfInput, fingerprintOfText, withoutSources } from "../../records/fingerprints";
import type { SeenRecord } from "../../records/model";
import { textOfValue } from "../../records/stored-values";

// A snapshot is what a form showed. It comes back with the form, so it is trusted only for the user's own intent.

/**
 * What a form knows of one field. `shown` is the fingerprint of the record's value, or of a new record's default.
 * When the key changes, Looker may or may not redraw the other fields, so one may still hold a `leftover`.
 */
export type FieldState =
  /** The field was given the record's value. */
  | { kind: "drawn"; shown: string }
  /** A LookML form could not show the value, and the field came back as Looker drew it. */
  | { kind: "undrawn"; shown: string }
  /** The field may still hold a value of the record that was chosen before. */
  | { kind: "foreign"; shown: string; leftover: string }
  /** The field may still hold the blank or the default that it had before a record was chosen. */
  | { kind: "idle"; shown: string; leftover: string };

export interface FormSnapshot {
  /** The names of the record's key, as settled and as spelled. There are none if the key was not yet known. */
  keyNames: string[];
  exists: boolean;
  fields: Map<BoundColumn, FieldState>;
  /** In a removal's form, the record's `othersFingerprint`. */
  others?: string;
  /** The fields that showed their source's value. LookML cannot say which did. */
  following?: Set<BoundColumn>;
}

export function seenIn({ exists, fields, others, following }: FormSnapshot): SeenRecord {
  const fingerprints = new Map([...fields].map(([column, { shown }]) => [column, shown]));
  return withoutSources({ exists, others, fingerprints }, following);
}

/** Forms stay open during a rollout, so this format may only grow at its end. The three lists go by column name. */
const byName = v.array(v.tuple([v.string(), v.string()]));
const written = v.tuple([
  v.array(v.string()),
  v.boolean(),
  byName,
  byName,
  byName,
  v.nullish(v.string()),
  v.optional(v.array(v.string())),
]);

export function snapshotText({ keyNames, exists, fields, others, following }: FormSnapshot): string {
  const states = [...fields].map(([{ field }, state]) => ({ name: field.name, ...state }));
  const leftovers = (kind: "foreign" | "idle"): string[][] =>
    states.flatMap((state) => (state.kind === kind ? [[state.name, state.leftover]] : []));
  const lists = [states.map(({ name, shown }) => [name, shown]), leftovers("foreign"), leftovers("idle")];
  const sourced = [...(following ?? [])].map(({ field }) => field.name);
  const more = sourced.length > 0 ? [others ?? null, sourced] : others === undefined ? [] : [others];
  return Buffer.from(JSON.stringify([keyNames, exists, ...lists, ...more])).toString("base64url");
}

function parsed(text: string): v.InferOutput<typeof written> | undefined {
  try {
    return v.parse(written, JSON.parse(Buffer.from(text, "base64url").toString()));
  } catch {
    return undefined;
  }
}

/** Returns the snapshot in a hub's own form, if it has one that can be read. */
export function snapshotInForm({ columns }: Binding, { request }: Send): FormSnapshot | undefined {
  const parts = parsed(textAt(request.formParams, SNAPSHOT_FIELD) ?? "");
  if (!parts) return undefined;
  const [keyNames, exists] = parts;
  const [shownByName, foreignByName, idleByName] = [new Map(parts[2]), new Map(parts[3]), new Map(parts[4])];
  const fields = new Map<BoundColumn, FieldState>();
  for (const column of columns) {
    const [shown, foreign, idle] = [shownByName, foreignByName, idleByName].map((map) => map.get(column.field.name));
    if (shown === undefined) continue;
    if (foreign !== undefined) fields.set(column, { kind: "foreign", shown, leftover: foreign });
    else if (idle !== undefined) fields.set(column, { kind: "idle", shown, leftover: idle });
    else fields.set(column, { kind: "drawn", shown });
  }
  const following = new Set(columns.filter(({ field }) => parts[6]?.includes(field.name)));
  return { keyNames, exists, fields, others: parts[5] ?? undefined, following };
}

/** Whether a field's input is what a fingerprint stands for. */
export function matchesFingerprint(column: BoundColumn, input: Json | undefined, fingerprint: string): boolean {
  return fingerprintOfInput(column, input) === fingerprint || fingerprintOfText(textOf(input ?? "")) === fingerprint;
}

/** Returns the name by which a snapshot knows the key in these readings, if they hold a whole one. */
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

/** Returns the parts of a settled key's name, in machine spelling. Any other name has none. */
export function partsOfKeyName(name = ""): (string | null)[] {
  try {
    return v.parse(v.array(v.nullable(v.string())), JSON.parse(name));
  } catch {
    return [];
  }
}
