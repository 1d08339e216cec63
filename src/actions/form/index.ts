import { isFailure } from "../../bigquery/errors";
import { tableName } from "../../bigquery/table-ref";
import type { Binding, BoundColumn } from "../../columns/binding";
import { listedOptions } from "../../columns/options/listed";
import { hasCommonOptions, isValue, parentsOf, UserOptions } from "../../columns/options/user-options";
import { SendValues } from "../../columns/send-values";
import { Refusal } from "../../common/refusal";
import { hasAccessRules, optionTableOf, prefills } from "../../config/declaration";
import type { FormField } from "../../looker/replies";
import type { Send } from "../../looker/send";
import { AccessPolicy } from "../../records/access/policy";
import { fingerprintOf } from "../../records/fingerprints";
import type { Services } from "../services";
import { formField, initialText, withStoredOption } from "./fields";
import { formMemory, isMarked } from "./memory";
import type { Opening, OpenRecord } from "./open-record";
import { openRecord } from "./open-record";
import { memoryField, NO_RECORD, Showing } from "./showing";

/** The form's own fields, and what is known of the key. Looker's own test of an action sends no attributes. */
function knownColumns({ columns }: Binding, send: Send): BoundColumn[] {
  return columns.filter(({ config: { source }, isKey }) => {
    if (source.kind === "form" || !isKey) return source.kind === "form";
    return source.kind === "user" ? send.request.params.get(source.name) : source.kind !== "field";
  });
}

export function openingOf(binding: Binding, send: Send, services: Services, deadline: number): Opening {
  const sendValues = new SendValues(binding, send, { rowCount: null }, knownColumns(binding, send));
  const access = new AccessPolicy(binding.action, binding.columns, send, services, deadline);
  return {
    sendValues,
    access,
    userOptions: new UserOptions(services.options, binding, send, deadline, access),
    services,
    deadline,
  };
}

/** Throws if the record is not the user's, and the form offers no other. */
export async function recordToShow(opening: Opening): Promise<OpenRecord> {
  const open = await openRecord(opening);
  const { denial } = open;
  if (denial?.code !== "not_allowed" || [...opening.sendValues.binding.form.values()].some(({ isKey }) => isKey))
    return open;
  throw new Refusal(denial.code, denial.message, { detail: "not the user's record" });
}

async function prefilled(opening: Opening): Promise<OpenRecord | undefined> {
  const { action } = opening.sendValues.binding;
  if (!prefills(action)) return undefined;
  return recordToShow(opening).catch((error: unknown) => {
    // An earlier version's deploy gave such an action no right to query.
    const neverRead = !action.mode.keepsEditLog && !action.triggers.includes("cell") && !hasAccessRules(action);
    if (neverRead && isFailure(error, "denied") && error.details.table === tableName(action.table)) return undefined;
    throw error;
  });
}

export async function buildForm(
  binding: Binding,
  send: Send,
  services: Services,
  deadline: number,
): Promise<FormField[]> {
  const opening = openingOf(binding, send, services, deadline);
  const columns = [...binding.form.values()];
  // These lists are then read beside the record.
  const early = columns.filter((column) => optionTableOf(column.config) && parentsOf(column, binding).length === 0);
  const [open] = await Promise.all([
    prefilled(opening),
    ...early.map((column) => opening.userOptions.list(column, new Map())),
  ]);
  const watched = columns.filter(({ isKey }) => !isKey);
  const showing = open && new Showing(open, watched, opening.sendValues.inputs, formMemory(binding, send));
  const fields = await fieldsFor(opening, columns, open, showing);
  return open && showing ? [...fields, memoryField(open, showing.memory, binding.timeZone)] : fields;
}

export async function fieldsFor(
  { sendValues, userOptions, access }: Opening,
  columns: BoundColumn[],
  open: OpenRecord | undefined,
  showing?: Showing,
): Promise<FormField[]> {
  const { binding, inputs, readings } = sendValues;
  const exists = open?.stored?.exists === true;
  const fromRecord = new Set(columns.filter((column) => showing && !column.isKey && !showing.keepsInput(column)));
  for (const column of fromRecord) readings.set(column, showing?.valueOf(column) ?? null);
  // The record's own values stay, even if they are no longer options.
  const isStored = (column: BoundColumn): boolean =>
    exists &&
    (column.isKey ||
      fromRecord.has(column) ||
      isMarked(column, inputs.get(column), fingerprintOf(column, showing?.valueOf(column))));

  // A parent that the user may not choose must not show its children.
  const parents = new Set(columns.flatMap((column) => parentsOf(column, binding)));
  await userOptions.check([
    sendValues.question([...parents].filter((parent) => !isStored(parent) || !hasCommonOptions(parent))),
  ]);
  await access.hideUnreached(parents, readings);
  return Promise.all(
    columns.map(async (column) => {
      const listed = listedOptions(column);
      let options = optionTableOf(column.config)
        ? await userOptions.list(column, readings)
        : listed && (await userOptions.narrower(column))(listed);
      const own = column.isKey ? readings.get(column) : showing?.valueOf(column);
      if (options && isStored(column) && isValue(own)) options = withStoredOption(column, options, own);
      const entered = fromRecord.has(column) ? undefined : inputs.get(column);
      const value = fromRecord.has(column)
        ? showing?.valueOf(column)
        : showing && !column.isKey
          ? undefined
          : column.rules.fallback;
      const field = formField(
        column,
        options,
        initialText(column, entered, value, options),
        exists || binding.action.mode.keepsEditLog,
      );
      return { ...field, interactive: parents.has(column) || (open !== undefined && column.isKey) || undefined };
    }),
  );
}

/** The form as it is declared. It runs no query, so a select whose options are in a table has none. */
export function trialForm({ action, form, timeZone }: Binding, columns = [...form.values()]): FormField[] {
  const fields = columns.map((column) => {
    const options = optionTableOf(column.config) ? [] : listedOptions(column);
    return formField(column, options, initialText(column, undefined, column.rules.fallback, options));
  });
  if (!prefills(action)) return fields;
  const { memory } = new Showing(
    NO_RECORD,
    columns.filter(({ isKey }) => !isKey),
    new Map(),
    undefined,
  );
  return [...fields, memoryField(NO_RECORD, memory, timeZone)];
}
