import type { Value } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import type { Check } from "../../columns/check-types";
import { type Objections, runCheck } from "../../columns/checks";
import { misconfigured } from "../../common/refusal";
import { computationOf, computedValue, type Figures, isComputed, movedOperands } from "../computed";
import type { RequestContext } from "../context";
import type { EditProblem } from "../model";
import { computedProblem } from "./computed-bounds";
import type { Draft } from "./derive";
import { problemOf } from "./problems";

// The last part of validating: the action's own code, from checks.cjs, sees the record as it would be.

/** An objection to a cell that the save leaves alone counts only if the save is its cause. */
export async function objectionsOfCheck(context: RequestContext, check: Check, draft: Draft): Promise<EditProblem[]> {
  const { binding, columns, store, services, author, deadline } = context;
  if (services.clock.now() > deadline) {
    throw misconfigured(
      "The action's own check is too slow for so many records. Save fewer at a time, or tell the hub's admin.",
    );
  }
  const computation = computationOf(context);
  const run = (valueIn: (column: BoundColumn) => Value | null, figures: Figures): Promise<Objections | undefined> => {
    const send = { action: binding.action.name, request: author.request };
    const values = [...binding.columns.map(valueIn), ...computation.columns.map((one) => computedValue(figures, one))];
    return runCheck(check, [...binding.columns, ...computation.columns], values, send, services.clock);
  };
  const after = await run((column) => columns.effectiveAfter(draft, column), computation.after(draft));
  if (!after) return [];

  // A source's value is there before anyone saves the record.
  const isNew = (column: BoundColumn): boolean =>
    !draft.stored?.exists && (draft.source?.followed.get(column) ?? null) === null;
  const isWritten = (column: BoundColumn): boolean =>
    isComputed(column) && (draft.stored?.exists || binding.action.records)
      ? movedOperands(column, computation.before(draft), computation.after(draft)).length > 0
      : store.writesWholeRecord || isNew(column) || draft.cells.has(column);
  const needsBefore = ![...after.byColumn.keys()].every(isWritten);
  const before = needsBefore
    ? await run((column) => columns.effectiveBefore(draft, column), computation.before(draft))
    : undefined;
  const caused = [...after.byColumn].filter(([column]) => isWritten(column) || !before?.byColumn.has(column));
  return [
    ...caused.map(([column, message]) =>
      isComputed(column)
        ? computedProblem(context, draft, column, `${column.label}: ${message}`)
        : problemOf(draft, column, message),
    ),
    ...after.others.map((message) => problemOf(draft, undefined, message)),
  ];
}
