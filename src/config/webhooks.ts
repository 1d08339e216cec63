import type { HubConfig } from "./model";

/** Returns each variable that a `notify` names, once. */
export function webhooksOf({ actions }: HubConfig): string[] {
  return [...new Set(actions.flatMap(({ notify }) => notify?.webhook ?? []))];
}
