import type { Filling } from "../columns/fill";
import type { OptionScreen } from "../columns/options/choices";
import { Choices } from "../columns/options/choices";
import { isStoredKey } from "../records/prefill";
import type { Services } from "./services";

/** A typed key stays as it was typed if a record has exactly that key. */
export async function keepStoredKey(filling: Filling, { bigquery }: Services, deadline: number): Promise<void> {
  if (!filling.hasCleanedKey) return;
  const asTyped = filling.uncleaned();
  if (!(await isStoredKey(bigquery, filling.binding, asTyped, deadline))) return;
  for (const [column, reading] of asTyped) filling.readings.set(column, reading);
}

/** Settles the values that only a table can: a key that cleaning changed, and options. */
export async function lookUp(
  filling: Filling,
  services: Services,
  deadline: number,
  screen?: OptionScreen,
): Promise<void> {
  await keepStoredKey(filling, services, deadline);
  await new Choices(services.options, filling.binding, filling.send, deadline, screen).check([filling.draft()]);
}
