import type { Row } from "../bigquery/rows/row-layout";
import type { BoundColumn } from "../columns/binding";
import type { Filling } from "../columns/fill";
import { InvalidValues } from "../columns/invalid-values";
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

/** The row of a send that remembers nothing, held to `access_filter`, `records` and `lock`. */
export async function guardedRow(filling: Filling, services: Services, deadline: number): Promise<Row> {
  const { binding, send } = filling;
  const guard = new Guard(binding.action, binding.columns, send, services, deadline);
  await lookUp(filling, services, deadline, guard);
  const values = filling.row();
  const [barrier] = await guard.judge([guardedPart(guard, binding.columns, values)]);
  if (barrier) throw barrierRefusal(barrier);
  return values;
}
