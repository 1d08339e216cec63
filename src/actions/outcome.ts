import type { Account } from "../common/account";
import type { ActionConfig } from "../config/model";

/** What a successful send did. */
export interface Outcome {
  rows: number;
  rejected?: number;
  /** What to tell the user. */
  message: string;
  /** It repeated an earlier delivery, so it wrote nothing itself. */
  repeated?: boolean;
}

/** `records` is how many keys the rows have, where a key's last row replaces the others. */
export function outcomeFrom(account: Account, { write, key }: ActionConfig, records?: number): Outcome {
  const message = write === "replace" ? account.afterReplacing(key) : account.afterSuccess(write === "delete", records);
  return { rows: account.landed, rejected: account.rejected || undefined, message };
}
