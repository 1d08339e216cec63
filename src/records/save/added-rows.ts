import type { BoundColumn } from "../../columns/binding";
import { listedOptions } from "../../columns/options/listed";
import type { RequestContext } from "../context";
import type { Edit } from "../model";

// Two people who each invent the key 1 mean two records. Two who choose the same cost center and month mean one.

/** A date is no one's invention, so it names the same record for everyone. */
function isFreelyTyped(column: BoundColumn): boolean {
  const { config, field } = column;
  return config.source.kind === "form" && !config.options && !listedOptions(column) && field.type !== "DATE";
}

/** Whether people invent some part of the key. It reads no rows. */
async function hasInventedKey({ action, access, columns, store }: RequestContext): Promise<boolean> {
  // An action such as "mark as done" takes only a key, and so has no cells that could go into a rival's record.
  if (store.writesWholeRecord || columns.newId || columns.supplied.length === 0) return false;
  const typed = columns.key.filter(isFreelyTyped);
  if (typed.length === 0 || !action.records) return typed.length > 0;
  return access.withRecords(async ({ links }) => typed.some((column) => !links.some((link) => link.column === column)));
}

/** Returns the edits, without `adds` if the action's keys are not invented. Their cells then merge with a rival's. */
export async function withAddsSettled(context: RequestContext, edits: Edit[]): Promise<Edit[]> {
  if (!edits.some(({ adds }) => adds) || (await hasInventedKey(context))) return edits;
  return edits.map((edit) => (edit.adds ? { ...edit, adds: undefined } : edit));
}
