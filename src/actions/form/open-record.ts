import type { Row } from "../../bigquery/rows/row-layout";
import { ValueError } from "../../bigquery/values/codec";
import type { Filling } from "../../columns/fill";
import { type Choices, hasCommonOptions, parentsOf } from "../../columns/options/choices";
import { BoundLog } from "../../records/log/bound-log";
import { readRecords } from "../../records/log/reads";
import type { Stored } from "../../records/prefill";
import { readWholeRow } from "../../records/prefill";
import type { Barrier, Guard } from "../../records/rules/guard";
import { keepStoredKey } from "../look-up";
import type { Services } from "../services";
import { keyNameOf } from "./memory";

/** The record that a form's key names, as far as the user may see it. */
export interface OpenRecord {
  /** The names of its key, as settled and as typed. Empty while that is not known, or not the user's. */
  keys: string[];
  stored: Stored | undefined;
  barrier: Barrier | undefined;
}

export interface Opening {
  filling: Filling;
  choices: Choices;
  guard: Guard;
  services: Services;
  deadline: number;
}

async function readStored({ filling: { binding }, services, deadline }: Opening, key: Row): Promise<Stored> {
  if (binding.action.write !== "edit") return readWholeRow(services.bigquery, binding, key, deadline);
  const log = BoundLog.of(binding, services.hub.actions);
  const record = (await readRecords(services.bigquery, log, [key], deadline)).get(log.nameOf(key));
  const values = new Map(log.values.map((column) => [column, log.valueIn(record?.values, column)]));
  return { exists: record?.exists === true, values, origin: record?.origin, waitingOn: record?.waitingOn };
}

/** Settles the key in `filling`, and reads its record beside the rules that say whether the user may see it. */
export async function openRecord(opening: Opening): Promise<OpenRecord> {
  const { filling, choices, guard, services, deadline } = opening;
  const { binding, readings, inputs } = filling;
  const columns = binding.columns.filter(({ isKey }) => isKey);
  const asTyped = keyNameOf(binding, readings, inputs);
  await keepStoredKey(filling, services, deadline);
  const keyNow = (): Row | undefined => {
    const key = columns.map((column) => readings.get(column));
    return key.some((part) => part === undefined || part instanceof ValueError) ? undefined : (key as Row);
  };
  const read = async (key: Row | undefined): Promise<Omit<OpenRecord, "keys">> => {
    const screened = key && guard.screen(key);
    if (!key || screened) return { stored: undefined, barrier: screened };
    const [stored, [barrier]] = await Promise.all([readStored(opening, key), guard.judge([key])]);
    return { stored: barrier?.code === "not_allowed" ? undefined : stored, barrier };
  };

  const given = keyNow();
  const draft = filling.draft([...columns, ...columns.flatMap((column) => parentsOf(column, binding))]);
  const [first] = await Promise.all([read(given), choices.check([draft])]);
  const refused = columns.filter((column) => readings.get(column) instanceof ValueError);
  if (given && first.stored?.exists && binding.action.write === "edit" && refused.every(hasCommonOptions))
    for (const column of refused) readings.set(column, given[columns.indexOf(column)] ?? null);

  const key = keyNow();
  const isSame = key?.every((part, at) => part === given?.[at]) || (!key && first.barrier?.code === "not_allowed");
  const found = isSame ? first : await read(key);
  const names = found.stored ? [keyNameOf(binding, readings), asTyped] : [];
  return { ...found, keys: [...new Set(names.filter((name) => name !== undefined))] };
}
