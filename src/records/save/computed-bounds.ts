import { attempt, ValueError } from "../../bigquery/values/codec";
import { hasBounds } from "../../config/computed";
import { evaluate, NUMERIC_SCALE } from "../../tabular/compute";
import { type BoundComputed, computationOf, figureOf, movedOperands } from "../computed";
import type { RequestContext } from "../context";
import { shownText } from "../fingerprints";
import type { EditProblem } from "../model";
import type { Draft } from "./derive";
import { problemOf } from "./problems";

/** No one types a computed column, so its problem points at a typed operand that the save changes, if there is one. */
export function computedProblem(
  context: RequestContext,
  draft: Draft,
  column: BoundComputed,
  message: string,
): EditProblem {
  const computation = computationOf(context);
  const moved = movedOperands(column, computation.before(draft), computation.after(draft));
  const typed = moved.find((operand) => context.columns.editable.includes(operand));
  return problemOf(draft, typed, message);
}

/** Rounds a refused figure for people, but keeps as many decimals as show that it breaks its bound. */
function roundedOutside(column: BoundComputed, figure: string, refusal: ValueError): string {
  for (let decimals = column.config.percent ? 3 : 2; decimals < NUMERIC_SCALE; decimals++) {
    const short = evaluate({ kind: "name", name: column.config.name }, () => figure, decimals) ?? figure;
    const reading = attempt(() => column.readOption(short));
    if (reading instanceof ValueError && reading.message === refusal.message) return short;
  }
  return figure;
}

/** A computed column's `min` and `max` judge only a save that changes one of its operands. A NULL passes. */
export function brokenBounds(context: RequestContext, draft: Draft): EditProblem[] {
  if (draft.edit.remove || !context.action.computed.some(hasBounds)) return [];
  const computation = computationOf(context);
  const after = computation.after(draft);
  return computation.columns.flatMap((column) => {
    const figure = figureOf(after, column);
    if (figure === null) return [];
    const reading = attempt(() => column.readOption(figure));
    if (!(reading instanceof ValueError) || movedOperands(column, computation.before(draft), after).length === 0)
      return [];
    const shown = shownText(column, column.rules.typedValue(roundedOutside(column, figure, reading)));
    return computedProblem(context, draft, column, `${column.label} would be ${shown}. ${reading.message}`);
  });
}
