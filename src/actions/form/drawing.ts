import type { BoundColumn } from "../../columns/binding";
import type { Json } from "../../common/json";
import { fingerprintOf } from "../../records/fingerprints";
import { type OpenRecord, showsSource, valueToShow } from "./open-record";
import { type FieldState, type FormSnapshot, matchesFingerprint } from "./snapshot";

/** How a form fills its fields outside the key. */
export interface Drawing {
  snapshot: FormSnapshot;
  /** The fields in which the person's own input stays. The others get the record's value. */
  keptInputs: Set<BoundColumn>;
}

/** A form is asked for again whenever an interactive field changes. It then brings `inputs`, and its `previous` snapshot. */
export function drawRecord(
  open: OpenRecord,
  columns: BoundColumn[],
  inputs: Map<BoundColumn, Json> = new Map(),
  previous?: FormSnapshot,
): Drawing {
  if (previous && isSameRecord(open, previous)) {
    // The first snapshot stays, so that what has changed since still counts as stale.
    const keyNames = [...new Set([...previous.keyNames, ...open.keyNames])];
    const keptInputs = new Set(columns.filter((column) => previous.fields.has(column)));
    return { snapshot: { ...previous, keyNames }, keptInputs };
  }
  const fields = new Map<BoundColumn, FieldState>();
  const keptInputs = new Set<BoundColumn>();
  for (const column of columns) {
    const shown = fingerprintOf(column, valueToShow(open, column));
    const left = previous && leftoverIn(column, inputs.get(column), previous);
    if (!left && inputs.has(column)) keptInputs.add(column);
    fields.set(column, left && left.leftover !== shown ? { ...left, shown } : { kind: "drawn", shown });
  }
  const following = new Set(columns.filter((column) => showsSource(open, column)));
  return { snapshot: { keyNames: open.keyNames, exists: open.stored?.exists === true, fields, following }, keptInputs };
}

function isSameRecord({ keyNames }: OpenRecord, previous: FormSnapshot): boolean {
  return keyNames[0] === previous.keyNames[0];
}

/** Returns what the previous form put in a field and the person left there. It is undefined for their own input. */
function leftoverIn(
  column: BoundColumn,
  input: Json | undefined,
  previous: FormSnapshot,
): { kind: "foreign" | "idle"; leftover: string } | undefined {
  const state = previous.fields.get(column);
  const holds = (fingerprint: string): boolean => matchesFingerprint(column, input, fingerprint);
  if (state?.kind === "foreign" && holds(state.leftover)) return { kind: "foreign", leftover: state.leftover };
  const showedRecord = previous.exists || previous.following?.has(column);
  if (state && holds(state.shown))
    return { kind: showedRecord && state.shown !== "" ? "foreign" : "idle", leftover: state.shown };
  if (state?.kind === "idle" && holds(state.leftover)) return { kind: "idle", leftover: state.leftover };
  return input === undefined ? { kind: "idle", leftover: "" } : undefined;
}
