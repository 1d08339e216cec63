import type { Row } from "../bigquery/rows/row-layout";
import { ValueError } from "../bigquery/values/codec";
import type { BoundColumn } from "../columns/binding";
import { InvalidValues } from "../columns/invalid-values";
import { isValue } from "../columns/options/user-options";
import type { SendValues } from "../columns/send-values";
import type { Denial } from "../records/access/policy";
import { AccessPolicy } from "../records/access/policy";
import type { RecordServices } from "../records/services";
import { lookUp } from "./look-up";

function denialRefusal({ code, column, message }: Denial): InvalidValues {
  return new InvalidValues(new Map(column && [[column, message]]), [], column ? [] : [message], code);
}

/** Returns the part of a row of `columns` that the access policy judges. */
export function partToJudge(access: AccessPolicy, columns: BoundColumn[], row: Row): Row {
  return access.columns.map((column) => row[columns.indexOf(column)] ?? null);
}

/** If a part of the row is refused, only the access filter can speak, and only of the other parts. */
async function denialOf(access: AccessPolicy, { readings }: SendValues): Promise<Denial | undefined> {
  const part = access.columns.map((column) => readings.get(column) ?? null);
  if (!part.some((reading) => reading instanceof ValueError)) return (await access.judge([part as Row]))[0];
  return access.columns
    .map((column, at) => (isValue(part[at]) ? access.screenValue(column, part[at]) : undefined))
    .find(Boolean);
}

/** Returns the row of a send that reads no record, held to `access_filter`, `records` and `lock`. */
export async function allowedRow(sendValues: SendValues, services: RecordServices, deadline: number): Promise<Row> {
  const { binding, send } = sendValues;
  const access = new AccessPolicy(binding.action, binding.columns, send, services, deadline);
  await lookUp(sendValues, services, deadline, access);
  const denial = await denialOf(access, sendValues);
  // Which of its values are options would tell of another's record, so that refusal comes first.
  if (denial?.code === "not_allowed") throw denialRefusal(denial);
  const values = sendValues.row();
  if (denial) throw denialRefusal(denial);
  return values;
}
