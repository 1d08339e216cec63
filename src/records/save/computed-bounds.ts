import { attempt, ValueError } from "../../bigquery/values/codec";
import { hasBounds } from "../../config/computed";
import { roundedOutside, wouldBeMessage } from "../../tabular/bounds";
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
    const rounded = roundedOutside(figure, column.config.percent === true, (short) => {
      const again = attempt(() => column.readOption(short));
      return again instanceof ValueError && again.message === reading.message;
    });
    const shown = shownText(column, column.rules.typedValue(rounded));
    return computedProblem(context, draft, column, wouldBeMessage(column.label, shown, reading.message));
  });
}
