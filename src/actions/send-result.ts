import type { WriteReceipt } from "../common/write-receipt";
import type { ActionConfig } from "../config/model";

/** What a successful send did. */
export interface SendResult {
  rows: number;
  rejected?: number;
  /** What to tell the user. */
  message: string;
  /** It repeated an earlier delivery, so it wrote nothing itself. */
  repeated?: boolean;
}

/** `records` is how many keys the rows have, where a key's last row replaces the others. */
export function resultFromReceipt(receipt: WriteReceipt, { mode, key }: ActionConfig, records?: number): SendResult {
  const message = mode.stagesRows ? receipt.afterReplacing(key) : receipt.afterSuccess(mode.deletesByKey, records);
  return { rows: receipt.landed, rejected: receipt.rejected || undefined, message };
}
