import { isFailure } from "../../bigquery/errors";
import { tableName } from "../../bigquery/table-ref";
import type { Binding, BoundColumn } from "../../columns/binding";
import { listedOptions } from "../../columns/options/listed";
import { isPersonal } from "../../columns/options/ownership";
import { hasCommonOptions, isValue, parentsOf } from "../../columns/options/user-options";
import type { SendValues } from "../../columns/send-values";
import { hasAccessRules, optionTableOf, prefills } from "../../config/declaration";
import type { FormField } from "../../looker/replies";
import type { RequestContext } from "../../records/context";
import { fingerprintOf } from "../../records/fingerprints";
import { drawRecord } from "./drawing";
import { formField, initialText, withStoredOption } from "./fields";
import { NO_RECORD, type OpenRecord, openRecord, showsSource, valuesInForm, valueToShow } from "./open-record";
import { reasonFields } from "./reason";
import { recordField, recordLabel } from "./record-field";
import { matchesFingerprint, snapshotInForm } from "./snapshot";

/** Returns undefined for a form that shows no record. */
async function prefilled(context: RequestContext, sendValues: SendValues): Promise<OpenRecord | undefined> {
  const { action } = context;
  if (!prefills(action)) return undefined;
  return openRecord(context, sendValues).catch((error: unknown) => {
    // An earlier version's deploy gave such an action no right to query.
    const neverRead = !action.mode.keepsEditLog && !action.triggers.includes("cell") && !hasAccessRules(action);
    if (neverRead && isFailure(error, "denied") && error.details.table === tableName(action.table)) return undefined;
    throw error;
  });
}

export async function buildForm(context: RequestContext): Promise<FormField[]> {
  const { binding, send, options } = context;
  const sendValues = valuesInForm(binding, send);
  const columns = [...binding.form.values()];
  // These lists depend on no other field, so they are read beside the record.
  const early = columns.filter((column) => optionTableOf(column.config) && parentsOf(column, binding).length === 0);
  const [open] = await Promise.all([
    prefilled(context, sendValues),
    ...early.map((column) => options.list(column, new Map())),
  ]);
  if (!open) return fieldsFor(context, sendValues, columns);

  const valueFields = columns.filter(({ isKey }) => !isKey);
  const { snapshot, keptInputs } = drawRecord(open, valueFields, sendValues.inputs, snapshotInForm(binding, send));
  const fromRecord = valueFields.filter((column) => !keptInputs.has(column));
  const fields = await fieldsFor(context, sendValues, columns, open, fromRecord);
  return [...fields, ...reasonFields(binding), recordField(snapshot, recordLabel(open, binding.timeZone))];
}

/** The fields among `fromRecord` start on the open record's value, whatever was entered in them. */
export async function fieldsFor(
  { binding, action, options: userOptions, access }: RequestContext,
  sendValues: SendValues,
  columns: BoundColumn[],
  open?: OpenRecord,
  fromRecord: BoundColumn[] = [],
): Promise<FormField[]> {
  const { inputs } = sendValues;
  const record = open ?? NO_RECORD;
  const exists = record.values !== undefined;
  const readings = new Map(sendValues.readings);
  const keyColumns = binding.columns.filter(({ isKey }) => isKey);
  for (const [at, part] of record.key?.entries() ?? []) readings.set(keyColumns[at] as BoundColumn, part);
  for (const column of fromRecord) readings.set(column, valueToShow(record, column) ?? null);
  // A parent that is emptied returns to its source, so it offers that value's children.
  for (const [column, value] of record.source?.followed ?? []) readings.set(column, readings.get(column) ?? value);
  // The record's own values stay, even if they are no longer options.
  const isStored = (column: BoundColumn): boolean =>
    (exists || (!column.isKey && showsSource(record, column))) &&
    (column.isKey ||
      fromRecord.includes(column) ||
      matchesFingerprint(column, inputs.get(column), fingerprintOf(column, valueToShow(record, column))));

  // A parent that the user may not choose must not show its children.
  const parents = new Set(columns.flatMap((column) => parentsOf(column, binding)));
  const doubtful = [...parents].filter(
    (parent) => !isStored(parent) || !hasCommonOptions(parent) || (!parent.isKey && isPersonal(parent, binding)),
  );
  await userOptions.check([{ ...sendValues.question(doubtful), readings }]);
  await access.hideUnreached(parents, readings);

  const fieldFor = async (column: BoundColumn): Promise<FormField> => {
    const listed = listedOptions(column);
    let options = optionTableOf(column.config)
      ? await userOptions.list(column, readings)
      : listed && (await userOptions.visibleOptionsFilter(column))(listed);
    const own = column.isKey ? readings.get(column) : valueToShow(record, column);
    if (options && isStored(column) && isValue(own)) options = withStoredOption(column, options, own);
    // A field that the person has emptied does not get its default back.
    const fallback = open && !column.isKey ? undefined : column.rules.fallback;
    const initial = fromRecord.includes(column)
      ? initialText(column, undefined, valueToShow(record, column), options)
      : initialText(column, inputs.get(column), fallback, options);
    const field = formField(column, options, initial, exists || action.mode.keepsEditLog);
    return { ...field, interactive: parents.has(column) || (open !== undefined && column.isKey) || undefined };
  };
  return Promise.all(columns.map(fieldFor));
}

/** Returns the form as it is declared. It runs no query, so a select whose options are in a table has none. */
export function trialForm(binding: Binding, columns = [...binding.form.values()]): FormField[] {
  const { action, timeZone } = binding;
  const fields = columns.map((column) => {
    const options = optionTableOf(column.config) ? [] : listedOptions(column);
    return formField(column, options, initialText(column, undefined, column.rules.fallback, options));
  });
  if (!prefills(action)) return fields;
  const valueFields = columns.filter(({ isKey }) => !isKey);
  return [
    ...fields,
    ...reasonFields(binding),
    recordField(drawRecord(NO_RECORD, valueFields).snapshot, recordLabel(NO_RECORD, timeZone)),
  ];
}
