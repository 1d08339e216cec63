import type { SaveSuccess } from "../model";
import type { Loaded } from "./load";

/** Returns the first delivery's reply, if the store holds this save already. */
export function repeatOfSave(loaded: Loaded[]): SaveSuccess | undefined {
  const delivered = loaded.filter(({ earlier }) => earlier);
  const state = delivered[0]?.earlier?.state;
  if (!state) return undefined;
  const saved = new Set(delivered.map(({ id }) => id)).size;
  // The first reply said "proposed", whatever has been decided since.
  return { saved, state: state === "applied" ? "applied" : "proposed", repeated: true };
}
