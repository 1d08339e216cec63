import type { Row } from "../bigquery/rows/row-layout";
import { ValueError } from "../bigquery/values/codec";
import type { BoundColumn } from "../columns/binding";
import type { Filling } from "../columns/fill";
import { InvalidValues } from "../columns/invalid-values";
import { isValue } from "../columns/options/choices";
import type { Barrier } from "../records/rules/guard";
import { Guard } from "../records/rules/guard";
import { lookUp } from "./look-up";
import type { Services } from "./services";

export function barrierRefusal({ code, column, message }: Barrier): InvalidValues {
  return new InvalidValues(new Map(column && [[column, message]]), [], column ? [] : [message], code);
}

/** The part of a row of `columns` that the guard judges. */
export function guardedPart(guard: Guard, columns: BoundColumn[], row: Row): Row {
  return guard.columns.map((column) => row[columns.indexOf(column)] ?? null);
}

/** If a part of the row is refused, only the access filter can speak, and only of the other parts. */
async function barrierOf(guard: Guard, { readings }: Filling): Promise<Barrier | undefined> {
  const part = guard.columns.map((column) => readings.get(column) ?? null);
  if (!part.some((reading) => reading instanceof ValueError)) return (await guard.judge([part as Row]))[0];
  return guard.columns
    .map((column, at) => (isValue(part[at]) ? guard.screenValue(column, part[at]) : undefined))
    .find(Boolean);
}

/** The row of a send that remembers nothing, held to `access_filter`, `records` and `lock`. */
export async function guardedRow(filling: Filling, services: Services, deadline: number): Promise<Row> {
  const { binding, send } = filling;
  const guard = new Guard(binding.action, binding.columns, send, services, deadline);
  await lookUp(filling, services, deadline, guard);
  const barrier = await barrierOf(guard, filling);
  // Which of its values are options would tell of another's record, so that refusal comes first.
  if (barrier?.code === "not_allowed") throw barrierRefusal(barrier);
  const values = filling.row();
  if (barrier) throw barrierRefusal(barrier);
  return values;
}
