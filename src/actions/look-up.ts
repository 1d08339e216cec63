import type { OptionVisibility } from "../columns/options/user-options";
import { UserOptions } from "../columns/options/user-options";
import type { SendValues } from "../columns/send-values";
import { sentCells } from "../records/cells";
import type { RecordServices } from "../records/services";
import { hasRowWithKey } from "../records/stores/key-search";
import { keepTypedKeys } from "../records/typed-keys";

// A send that reads no record takes no part in records/save/. It asks the tables only for what it cannot do without.

async function keepTypedKey(sendValues: SendValues, { bigquery }: RecordServices, deadline: number): Promise<void> {
  const { binding, readings } = sendValues;
  const keyColumns = binding.columns.filter(({ isKey }) => isKey);
  const [kept] = await keepTypedKeys(keyColumns, [{ cells: sentCells(keyColumns, sendValues) }], (typedKeys) =>
    Promise.all(typedKeys.map(({ key }) => hasRowWithKey(bigquery, binding, key, deadline))),
  );
  for (const [column, { reading }] of kept?.cells ?? []) readings.set(column, reading);
}

/** Settles the values that only a table can: a key that cleaning changed, and options. */
export async function lookUp(
  sendValues: SendValues,
  services: RecordServices,
  deadline: number,
  screen?: OptionVisibility,
): Promise<void> {
  const { binding, send } = sendValues;
  if (sendValues.hasCleanedKey) await keepTypedKey(sendValues, services, deadline);
  await new UserOptions(services.options, binding, send, deadline, screen).check([sendValues.question()]);
}
