import { findNamed } from "../../bigquery/schema";
import type { ActionConfig } from "../model";
import type { ConfigPlace } from "./place";

const OF_RESULT = ["field", "row_count"];

export function checkWhenEmpty(place: ConfigPlace, { whenEmpty, mode, key, columns }: ActionConfig): void {
  if (whenEmpty === undefined) return;
  // A column that the file does not list is filled by the field of its name.
  const ofResult = key.find((name) => OF_RESULT.includes(findNamed(columns, name)?.source.kind ?? "field"));
  if (!mode.stagesRows) place.report("when_empty needs write: replace. Add that, or remove it.");
  else if (whenEmpty === "clear" && ofResult !== undefined)
    place.report(
      `The key column ${ofResult} comes from the result, so an empty result does not say which rows to clear. Give it another source, such as now or form, or write when_empty: refuse.`,
    );
}
