import type { Row } from "../../bigquery/rows/row-layout";
import { ValueError } from "../../bigquery/values/codec";
import { hasCommonOptions, parentsOf, type UserOptions } from "../../columns/options/user-options";
import type { SendValues } from "../../columns/send-values";
import type { AccessPolicy, Denial } from "../../records/access/policy";
import type { Stored } from "../../records/prefill";
import { readWholeRow } from "../../records/prefill";
import { BoundLog } from "../../records/stores/log/bound-log";
import { readRecords } from "../../records/stores/log/reads";
import { keepStoredKey } from "../look-up";
import type { Services } from "../services";
import { keyNameOf } from "./memory";

/** The record that a form's key names, as far as the user may see it. */
export interface OpenRecord {
  /** The names of its key, as settled and as typed. Empty while that is not known, or not the user's. */
  keys: string[];
  stored: Stored | undefined;
  denial: Denial | undefined;
}

export interface Opening {
  sendValues: SendValues;
  userOptions: UserOptions;
  access: AccessPolicy;
  services: Services;
  deadline: number;
}

async function readStored({ sendValues: { binding }, services, deadline }: Opening, key: Row): Promise<Stored> {
  if (!binding.action.mode.keepsEditLog) return readWholeRow(services.bigquery, binding, key, deadline);
  const log = BoundLog.of(binding, services.hub.actions);
  const record = (await readRecords(services.bigquery, log, [key], deadline)).get(log.idOf(key));
  const values = new Map(log.values.map((column) => [column, log.valueIn(record?.values, column)]));
  return { exists: record?.exists === true, values, origin: record?.origin, waitingOn: record?.waitingOn };
}

/** Settles the key in `sendValues`, and reads its record beside the rules that say whether the user may see it. */
export async function openRecord(opening: Opening): Promise<OpenRecord> {
  const { sendValues, userOptions, access, services, deadline } = opening;
  const { binding, readings, inputs } = sendValues;
  const columns = binding.columns.filter(({ isKey }) => isKey);
  const asTyped = keyNameOf(binding, readings, inputs);
  await keepStoredKey(sendValues, services, deadline);
  const keyNow = (): Row | undefined => {
    const key = columns.map((column) => readings.get(column));
    return key.some((part) => part === undefined || part instanceof ValueError) ? undefined : (key as Row);
  };
  const read = async (key: Row | undefined): Promise<Omit<OpenRecord, "keys">> => {
    const screened = key && access.screen(key);
    if (!key || screened) return { stored: undefined, denial: screened };
    const [stored, [denial]] = await Promise.all([readStored(opening, key), access.judge([key])]);
    return { stored: denial?.code === "not_allowed" ? undefined : stored, denial };
  };

  const given = keyNow();
  const question = sendValues.question([...columns, ...columns.flatMap((column) => parentsOf(column, binding))]);
  const [first] = await Promise.all([read(given), userOptions.check([question])]);
  const refused = columns.filter((column) => readings.get(column) instanceof ValueError);
  if (given && first.stored?.exists && binding.action.mode.keepsEditLog && refused.every(hasCommonOptions))
    for (const column of refused) readings.set(column, given[columns.indexOf(column)] ?? null);

  const key = keyNow();
  const isSame = key?.every((part, at) => part === given?.[at]) || (!key && first.denial?.code === "not_allowed");
  const found = isSame ? first : await read(key);
  const names = found.stored ? [keyNameOf(binding, readings), asTyped] : [];
  return { ...found, keys: [...new Set(names.filter((name) => name !== undefined))] };
}
