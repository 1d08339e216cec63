import type { OptionScreen } from "../columns/options/user-options";
import { UserOptions } from "../columns/options/user-options";
import type { SendValues } from "../columns/send-values";
import { isStoredKey } from "../records/prefill";
import type { Services } from "./services";

/** A typed key stays as it was typed if a record has exactly that key. */
export async function keepStoredKey(sendValues: SendValues, { bigquery }: Services, deadline: number): Promise<void> {
  if (!sendValues.hasCleanedKey) return;
  const asTyped = sendValues.uncleaned();
  if (!(await isStoredKey(bigquery, sendValues.binding, asTyped, deadline))) return;
  for (const [column, reading] of asTyped) sendValues.readings.set(column, reading);
}

/** Settles the values that only a table can: a key that cleaning changed, and options. */
export async function lookUp(
  sendValues: SendValues,
  services: Services,
  deadline: number,
  screen?: OptionScreen,
): Promise<void> {
  await keepStoredKey(sendValues, services, deadline);
  await new UserOptions(services.options, sendValues.binding, sendValues.send, deadline, screen).check([
    sendValues.question(),
  ]);
}
