import type { Value } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import type { Json } from "../../common/json";
import { SNAPSHOT_FIELD } from "../../config/edits";
import type { FormField } from "../../looker/replies";
import { fingerprintOf } from "../../records/fingerprints";
import { byAndWhen } from "../../records/wording";
import type { Memory } from "./memory";
import { isMarked, memoryText } from "./memory";
import type { OpenRecord } from "./open-record";

/** What a form shows in its fields outside the key, and what it remembers of that. */
export class Showing {
  readonly memory: Memory;
  /** The fields in which the person's own input stays. */
  private readonly own: Set<BoundColumn>;

  /** `watched` are the columns to remember. The form may be asked for again, with `inputs` and a `previous` memory. */
  constructor(
    private readonly open: OpenRecord,
    watched: BoundColumn[],
    inputs: Map<BoundColumn, Json>,
    previous: Memory | undefined,
  ) {
    const { keys, stored } = open;
    const isSame =
      previous && (keys.length === 0 ? previous.keys.length === 0 : keys.some((key) => previous.keys.includes(key)));
    if (isSame) {
      // What has changed since must still count as stale.
      this.memory = { ...previous, keys: [...new Set([...previous.keys, ...keys])] };
      this.own = new Set(watched.filter((column) => previous.shown.has(column)));
      return;
    }
    const shown = new Map(watched.map((column) => [column, fingerprintOf(column, this.valueOf(column))]));
    this.memory = { keys, exists: stored?.exists === true, shown, foreign: new Map(), idle: new Map() };
    this.own = new Set(watched.filter((column) => inputs.has(column)));
    for (const column of previous ? watched : []) this.carry(column, inputs.get(column), previous as Memory);
  }

  /** The value that the record, or else the default, gives a field. */
  valueOf(column: BoundColumn): Value | undefined {
    const { stored } = this.open;
    return (stored?.exists ? stored.values.get(column) : column.rules.fallback) ?? undefined;
  }

  keepsInput(column: BoundColumn): boolean {
    return this.own.has(column);
  }

  /** Looker may or may not redraw a field that the person left as it was. */
  private carry(column: BoundColumn, input: Json | undefined, { exists, shown, foreign, idle }: Memory): void {
    const fingerprint = [foreign, shown, idle]
      .map((fingerprints) => fingerprints.get(column))
      .find((one) => isMarked(column, input, one));
    if (fingerprint === undefined && input !== undefined) return;
    this.own.delete(column);
    if ((fingerprint ?? "") === this.memory.shown.get(column)) return;
    const isForeign =
      fingerprint && (fingerprint === foreign.get(column) || (exists && fingerprint === shown.get(column)));
    this.memory[isForeign ? "foreign" : "idle"].set(column, fingerprint ?? "");
  }
}

function labelOf({ stored, denial }: OpenRecord, timeZone: string): string {
  if (!stored) return denial?.message ?? "Not chosen yet";
  const edited = stored.origin && byAndWhen(stored.origin, timeZone);
  const known = edited ? `Last edited${edited}.` : "A stored record.";
  return [
    stored.exists ? known : edited ? `Removed${edited}.` : "A new record.",
    stored.waitingOn && `A change by ${stored.waitingOn} is waiting for approval.`,
    denial?.message,
  ]
    .filter(Boolean)
    .join(" ");
}

/** Looker has no hidden field, so a select with one option carries the memory. */
export function memoryField(
  open: OpenRecord,
  memory: Memory,
  timeZone: string,
  label = labelOf(open, timeZone),
): FormField {
  const name = memoryText(memory);
  return {
    name: SNAPSHOT_FIELD,
    label: "Record",
    type: "select",
    required: true,
    default: name,
    options: [{ name, label }],
  };
}

export const NO_RECORD: OpenRecord = { keys: [], stored: undefined, denial: undefined };
