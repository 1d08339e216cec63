import { InvalidValues } from "../../columns/invalid-values";
import { type EditProblem, refusalCodeOf } from "../../records/model";

const REOPEN = "Open the form again to see the record as it is now.";

/** Returns the refusal of a form that edits one record. */
export function formRefusal(problems: EditProblem[]): InvalidValues {
  const byColumn = new Map(problems.flatMap(({ column, message }) => (column ? [[column, message] as const] : [])));
  const others = problems.filter(({ column }) => !column).map(({ message }) => message);
  const code = refusalCodeOf(problems);
  return new InvalidValues(byColumn, [], others, code, code === "stale" ? REOPEN : undefined);
}
