import type { Parameters } from "../../../bigquery/rest/parameters";
import type { Query } from "../../../bigquery/rest/queries";
import type { Row } from "../../../bigquery/rows/row-layout";
import type { Json } from "../../../common/json";
import { storedReader } from "../../stored-values";
import type { BoundLog } from "./bound-log";
import { selecting } from "./steps";

/** Selects the key and values of the records that exist, in the order of their key. `where` may test only the key. */
export function listingQuery(log: BoundLog, where: string[], parameters: Parameters, limit?: number): Query {
  const steps = log.steps(where.join(" AND ") || undefined);
  const sql = steps.query(steps.lastStates([]), [
    ...selecting([...steps.keys, ...steps.values]),
    "FROM last_states WHERE op != 'remove'",
    `ORDER BY ${steps.record}${limit === undefined ? "" : ` LIMIT ${limit}`}`,
  ]);
  return { sql, parameters: parameters.all };
}

/** Makes the function that reads a row that starts with the key and the values. */
export function keyAndValuesReader({ key, values }: BoundLog): (row: Json[]) => { key: Row; values: Row } {
  const readers = [...key, ...values].map(({ field }) => storedReader(field));
  return (row) => {
    const all = readers.map((read, at) => read(row[at]));
    return { key: all.slice(0, key.length), values: all.slice(key.length) };
  };
}
