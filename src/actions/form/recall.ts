import type { BoundColumn } from "../../columns/binding";
import { InvalidValues } from "../../columns/invalid-values";
import { listedOptions } from "../../columns/options/listed";
import type { SendValues } from "../../columns/send-values";
import type { SeenRecord } from "../../records/model";
import type { Memory } from "./memory";
import { isMarked, keyNameOf } from "./memory";
import { submittedMemory } from "./submitted-memory";

/** What a person did in a form, as far as it can be told. */
export interface Recalled {
  /** The fields to store. One with no input was emptied. */
  touched: BoundColumn[];
  /** Absent unless the form showed this very record. */
  seen?: SeenRecord;
}

const FOREIGN =
  "This is the value that the form showed for another record. Open the form again, and choose the key first.";
const OF_ROW =
  "This is the clicked row's value, and the key is another record's. Empty this field, or click that record's row.";
const IDLE = "The form may not have shown what this record holds here. To change it, do so in a save of its own.";

/** Throws InvalidValues for a value that may only be left over from before the key changed. */
export function recall(sendValues: SendValues): Recalled {
  const { binding, inputs, readings } = sendValues;
  const fields = [...binding.form.values()].filter(({ isKey }) => !isKey);
  const filled = fields.filter((column) => inputs.has(column));
  const key = keyNameOf(binding, readings, inputs) ?? "";
  const memory = submittedMemory(sendValues);
  if (!memory) return { touched: filled };

  const { keys, exists, shown, foreign, idle, undrawn } = memory;
  const holds =
    (fingerprints: Memory["shown"]) =>
    (column: BoundColumn): boolean =>
      isMarked(column, inputs.get(column), fingerprints.get(column));
  const isAsShown = (column: BoundColumn): boolean => holds(shown)(column) || undrawn?.has(column) === true;
  if (!keys.includes(key)) {
    // Blanks and defaults say nothing of this record, so they are left alone.
    refuse(
      filled.filter((column) => holds(foreign)(column) || (exists && isAsShown(column))),
      undrawn ? OF_ROW : FOREIGN,
    );
    return { touched: filled.filter((column) => !isAsShown(column)) };
  }

  const touched = fields.filter((column) => !isAsShown(column) && (inputs.has(column) || shown.has(column)));
  const redrawn = fields.filter((column) => (foreign.has(column) || idle.has(column)) && holds(shown)(column));
  // Someone may choose the record's option, or empty a field, by chance. They will hardly type its text.
  const isProof = (column: BoundColumn): boolean =>
    inputs.has(column) && !column.config.options && !listedOptions(column);
  if (!redrawn.some(isProof)) refuse(touched.filter(holds(foreign)), FOREIGN);
  if (redrawn.length === 0 && touched.length > 1) refuse(touched.filter(holds(idle)), IDLE);
  return { touched, seen: { exists, fingerprints: shown } };
}

function refuse(columns: BoundColumn[], message: string): void {
  if (columns.length > 0) throw new InvalidValues(new Map(columns.map((column) => [column, message])));
}
