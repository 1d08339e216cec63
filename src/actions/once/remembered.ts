import type { Row } from "../../bigquery/rows/row-layout";
import { needsValue } from "../../bigquery/schema";
import type { Value } from "../../bigquery/values/codec";
import type { Table } from "../../bigquery/write/table";
import type { Binding, BoundColumn } from "../../columns/binding";
import type { Filling } from "../../columns/fill";
import { InvalidValues } from "../../columns/invalid-values";
import { Choices, parentsOf } from "../../columns/options/choices";
import type { RowShape } from "../../columns/row-shape";
import { REQUIRED } from "../../columns/sources";
import type { Seen } from "../../records/edit";
import { cellRead } from "../../records/edit";
import { markOf } from "../../records/marks";
import type { Stored } from "../../records/prefill";
import { Guard } from "../../records/rules/guard";
import { isSameValue } from "../../records/stored-values";
import { byAndWhen, staleText } from "../../records/wording";
import { barrierRefusal } from "../barriers";
import { keyNameOf, REOPEN } from "../form/memory";
import { openRecord } from "../form/open-record";
import { recall } from "../form/recall";
import type { Services } from "../services";
import { inTurn } from "../turns";

/** Stores the row of an `upsert` or keyed `append` whose form remembers what it showed. */
export function storeRemembered(
  filling: Filling,
  parts: { services: Services; table: Table; deadline: number },
  store: (values: Row, shape: RowShape) => Promise<void>,
): Promise<void> {
  const { binding, readings, inputs } = filling;
  return inTurn(parts, [keyNameOf(binding, readings, inputs) ?? ""], async () => {
    const { values, exists } = await rememberedRow(filling, parts.services, parts.deadline);
    await store(values, exists ? binding.exactShape : binding.shape);
  });
}

async function rememberedRow(
  filling: Filling,
  services: Services,
  deadline: number,
): Promise<{ values: Row; exists: boolean }> {
  const { binding, send, readings, inputs } = filling;
  const { touched, seen } = recall(filling);
  const guard = new Guard(binding.action, binding.columns, send, services, deadline);
  const choices = new Choices(services.options, binding, send, deadline, guard);
  const { stored, barrier } = await openRecord({ filling, choices, guard, services, deadline });
  if (barrier) throw barrierRefusal(barrier);

  const fields = [...binding.form.values()].filter(({ isKey }) => !isKey);
  const held = (column: BoundColumn): Value | null => stored?.values.get(column) ?? null;
  const isKept = (column: BoundColumn): boolean => {
    const { value } = cellRead(column, readings.get(column) ?? null, inputs.get(column));
    return !touched.includes(column) || (inputs.has(column) && isSameValue(column, value, held(column)));
  };
  const kept = stored?.exists ? fields.filter(isKept) : [];
  for (const column of stored?.exists ? fields : []) {
    if (kept.includes(column)) readings.set(column, held(column));
    // A default serves only a new record.
    else if (!inputs.has(column)) readings.set(column, column.required || needsValue(column.field) ? REQUIRED : null);
  }
  const isChosen = (column: BoundColumn): boolean =>
    !kept.includes(column) || parentsOf(column, binding).some((parent) => !parent.isKey && !kept.includes(parent));
  await choices.check([filling.draft(binding.columns.filter((column) => !column.isKey && isChosen(column)))]);
  const values = filling.row();

  // A second delivery finds its own values, which is no conflict.
  const isRepeat =
    stored?.exists &&
    touched.length > 0 &&
    touched.every((column) => markOf(column, readings.get(column) as Value | null) === markOf(column, held(column)));
  if (seen && stored) requireUnchanged(binding, seen, stored, isRepeat ? touched : []);
  return { values, exists: stored?.exists === true };
}

/** These actions write every column, so any change since the form opened refuses them. */
function requireUnchanged(
  { timeZone }: Binding,
  seen: Seen,
  { exists, values, origin }: Stored,
  landed: BoundColumn[],
): void {
  const who = origin ?? { by: undefined, at: undefined };
  const changed = exists
    ? [...seen.marks].filter(
        ([column, mark]) => markOf(column, values.get(column)) !== mark && !landed.includes(column),
      )
    : [];
  const problems = new Map(
    changed.map(([column]) => [column, staleText(column, values.get(column) ?? null, who, timeZone)]),
  );
  const others = [
    ...(seen.exists && !exists ? ["In the meantime this record was removed."] : []),
    ...(!seen.exists && exists && landed.length === 0
      ? [`In the meantime this record was made${byAndWhen(who, timeZone)}.`]
      : []),
  ];
  if (problems.size + others.length > 0) throw new InvalidValues(problems, [], others, "stale", REOPEN);
}
