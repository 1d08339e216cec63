import type { Field } from "../bigquery/schema";
import { shellWord } from "../common/shell";
import { formFieldName } from "../config/declaration";
import { SNAPSHOT_FIELD } from "../config/edits";
import type { ActionConfig } from "../config/model";
import type { FormField } from "../looker/replies";
import { callHub } from "../setup/hub-client";
import type { LocalBigQuery } from "./bigquery";
import { localSchema } from "./local-tables";
import type { Samples } from "./playground/snapshot";
import type { ActionState } from "./playground/state";
import { resultFor } from "./result-files";
import { sampleValue } from "./samples";
import { StoredSamples } from "./stored-samples";

interface HubAddress {
  url: string;
  token: string | undefined;
  /** The Authorization header as a shell word. */
  header: string;
}

/** To save what the source has would change nothing. The value stays near it, where a computed column's bounds allow it. */
function besideSource({ default: shown = "", options }: FormField, field: Field | undefined): string | undefined {
  if (options) return options.find(({ name }) => name !== "" && name !== shown)?.name;
  const number = /^(-?\d+)([.,]\d+)?(%?)$/.exec(shown);
  if (number) return `${BigInt(number[1] as string) + 1n}${number[2] ?? ""}${number[3]}`;
  return sampleValue(undefined, field);
}

/**
 * Returns a command that stores a row by the first action, with values taken from its real form. It carries no
 * snapshot, so it is never stale.
 */
export async function curlLine(
  hub: HubAddress,
  action: ActionConfig,
  { actions, users }: Samples,
  local: LocalBigQuery,
): Promise<string> {
  const url = `${hub.url}/${action.path}`;
  const [state] = (actions[0] as ActionState).endpoints;
  const schema = localSchema(action, local);
  const data = {
    ...Object.fromEntries(state.attributes.map((name) => [name, users[0]?.attributes[name]])),
    ...state.params,
  };
  const values = new Map<string, string>();
  const form = async (): Promise<FormField[]> => {
    const { body } = await callHub<FormField[]>(`${url}/form`, hub.token, {
      data,
      form_params: Object.fromEntries(values),
    });
    return Array.isArray(body) ? body.filter(({ name }) => name !== SNAPSHOT_FIELD) : [];
  };
  const stored = new StoredSamples(local);
  const record = await stored.openRecord(action);
  let fields = await form();
  for (let index = 0; index < fields.length; index++) {
    const shown = fields[index] as FormField;
    const { name, required, interactive, options } = shown;
    const column = action.columns.find((candidate) => formFieldName(candidate.name) === name);
    const field = schema.find((candidate) => formFieldName(candidate.name).toLowerCase() === name.toLowerCase());
    // Without an id, the record is a new one.
    if (column?.newId) continue;
    const unusable = ["", ...(await stored.locked(action, name))];
    const initial = column?.follows ? besideSource(shown, field) : shown.default;
    const value =
      record.get(column?.name ?? name) ??
      initial ??
      (options ? options.find((option) => !unusable.includes(option.name))?.name : sampleValue(column, field));
    if (value !== undefined && (required || !column?.pattern)) values.set(name, value);
    if (interactive) fields = await form();
  }
  const needsRows = action.rows === "each" || action.columns.some(({ source }) => source.kind === "field");
  const attachment = needsRows ? { mimetype: "application/json", data: resultFor(state.sampleRows ?? "") } : undefined;
  const body = JSON.stringify({ type: state.type, data, form_params: Object.fromEntries(values), attachment });
  return `curl ${url}/execute -H ${hub.header} -H 'Content-Type: application/json' -d ${shellWord(body)}`;
}
