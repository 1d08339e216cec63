import type { Value } from "../../bigquery/values/codec";
import type { Binding, BoundColumn } from "../../columns/binding";
import { ancestorsOf } from "../../columns/options/user-options";
import { SendValues } from "../../columns/send-values";
import { NO_RESULT } from "../../columns/sources";
import { Refusal } from "../../common/refusal";
import type { Send } from "../../looker/send";
import { sentCells } from "../../records/cells";
import type { RequestContext } from "../../records/context";
import { type Prefill, readPrefill } from "../../records/prefill";
import { changeText } from "../../records/wording";
import { shownKeyOf, spelledKeyName } from "./shown-key";
import { keyNameOf, snapshotInForm } from "./snapshot";

/** The record that a form is open on. */
export interface OpenRecord extends Omit<Prefill, "proposals"> {
  /** The names of its key, as settled and as spelled. There are none while that is not known, or not the user's. */
  keyNames: string[];
  /** What the action's pending proposals would do to it, in words. */
  proposed?: { by: string | undefined; isOwn: boolean; change: string }[];
  /** It is not stored, but `records` has a row with its whole key, so it is not new. */
  isListed?: boolean;
  /** It is absent unless the record exists. */
  values?: Map<BoundColumn, Value | null>;
}

export const NO_RECORD: OpenRecord = { keyNames: [] };

/** Returns the value that the record, or else its source or the default, gives a field. */
export function valueToShow({ values, source }: OpenRecord, column: BoundColumn): Value | undefined {
  return (values ? values.get(column) : column.rules.fallback) ?? source?.followed.get(column) ?? undefined;
}

export function showsSource({ values, source }: OpenRecord, column: BoundColumn): boolean {
  return source?.followed.has(column) === true && (values?.get(column) ?? null) === null;
}

/** Reads the form's own fields, and what is known of the key. Looker's own test of an action sends no attributes. */
export function valuesInForm(binding: Binding, send: Send): SendValues {
  const known = binding.columns.filter(({ config: { source }, isKey }) => {
    if (source.kind === "form" || !isKey) return source.kind === "form";
    return source.kind === "user" ? send.request.params.get(source.name) : source.kind !== "field";
  });
  return new SendValues(binding, send, NO_RESULT, known);
}

/** Throws a Refusal if the record is not the user's, and the form offers no other. */
export async function openRecord(
  context: RequestContext,
  sendValues: SendValues,
  { remove = false } = {},
): Promise<OpenRecord> {
  const { binding, columns } = context;
  const { readings } = sendValues;
  if (!columns.key.every((column) => readings.has(column))) return NO_RECORD;
  const ancestors = columns.key.flatMap((column) => ancestorsOf(column, binding)).filter(({ isKey }) => !isKey);
  const shownKey = shownKeyOf(sendValues, snapshotInForm(binding, context.send));
  const edit = { cells: sentCells(columns.key, sendValues), shownKey, untouched: sentCells(ancestors, sendValues) };
  const { key, stored, source, denial, declined, proposals = [] } = await readPrefill(context, { ...edit, remove });
  if (!key) {
    if (!denial || [...binding.form.values()].some(({ isKey }) => isKey)) return { ...NO_RECORD, denial };
    throw new Refusal(denial.code, denial.message, { detail: "not the user's record" });
  }
  const settled = new Map(columns.key.map((column) => [column, columns.partOf(key, column)]));
  const names = [keyNameOf(binding, settled), spelledKeyName(sendValues)];
  const values = columns.values.map((column) => [column, columns.valueIn(stored?.values, column)] as const);
  const keyNames = [...new Set(names.filter((name) => name !== undefined))];
  const proposed = proposals.flatMap(({ origin, edits }) =>
    edits.map((one) => ({ by: origin.by, isOwn: context.isSelf(origin.by), change: changeText(columns, one) })),
  );
  const isListed =
    context.action.records !== undefined &&
    !stored?.exists &&
    (await context.access.withRecords(async ({ links }) => links.length === columns.key.length));
  return {
    isListed,
    key,
    stored,
    source,
    denial,
    declined,
    proposed,
    keyNames,
    values: stored?.exists ? new Map(values) : undefined,
  };
}
