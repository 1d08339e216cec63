import { sameName } from "../bigquery/schema";
import type { ActionConfig } from "./model";

/** Returns the columns of `records` that an action's computed columns read. */
export function operandsInRecords(_action: ActionConfig): string[] {
  return [];
}

/** Returns the action's columns that follow a column of `records`, with the name of that. */
export function followersOf({ columns }: ActionConfig): { name: string; follows: string }[] {
  return columns.flatMap(({ name, follows }) => (follows === undefined ? [] : { name, follows }));
}

export function followsSource(action: ActionConfig, column: string): boolean {
  return followersOf(action).some(({ name }) => sameName(name, column));
}
