import type { FieldType } from "../bigquery/schema";
import type { ValueReader } from "../bigquery/values/codec";
import { textOf } from "../common/json";
import { badResult } from "../looker/results/failures";
import { isFiscal, type ResultField } from "../looker/results/flattener";
import type { BoundColumn } from "./binding";

const CALENDAR_TYPES: FieldType[] = ["DATE", "DATETIME", "TIMESTAMP"];

/** Reads one field of a query result into a column. `timeZone` is the result's, if it names one. */
export function resultReader(
  { field, rules }: BoundColumn,
  from: ResultField,
  timeZone: string | undefined,
): ValueReader {
  const zone = from.unconverted ? "UTC" : (timeZone ?? rules.machine.timeZone);
  const read = rules.reader({ typed: false, round: true, timeZone: zone });
  if (!CALENDAR_TYPES.includes(field.type)) return read;
  if (isFiscal(from)) {
    throw badResult(
      `${from.name} is a fiscal period, which does not say what dates it covers. Send it to a STRING column, or use a calendar field.`,
      "fiscal period into a date",
    );
  }
  if (from.type !== "date_year") return read;
  return (input) => read(/^\d{4}$/.test(textOf(input)) ? `${textOf(input)}-01-01` : input);
}

export function missingField(name: string, column: string): Error {
  return badResult(
    `The result has no field ${name}, which the column ${column} needs. Add it to the query.`,
    `no field ${name}`,
  );
}

/** Says whether a result may lack this column's field. */
export function mayLackField({ required, default: fallback }: BoundColumn["config"]): boolean {
  return required === false || fallback !== undefined;
}
