import type { BoundColumn } from "../../columns/binding";
import type { EditProblem } from "../model";
import type { Draft } from "./derive";

/** Returns a problem that points at the edit which gave the column's cell, or else at the record's first edit. */
export function problemOf(
  { index, givers }: Pick<Draft, "index" | "givers">,
  column: BoundColumn | undefined,
  message: string,
  code: EditProblem["code"] = "invalid_values",
): EditProblem {
  return { edit: (column && givers?.get(column)) ?? index, column, code, message };
}
