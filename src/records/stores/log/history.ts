import type { BigQuery } from "../../../bigquery";
import { Parameters } from "../../../bigquery/rest/parameters";
import type { Row } from "../../../bigquery/rows/row-layout";
import type { BoundColumn } from "../../../columns/binding";
import { areAmongSql } from "../../../columns/comparisons";
import type { LoggedEdit } from "../../logged-save";
import type { Origin } from "../../model";
import type { BoundLog } from "./bound-log";
import { keyAndValuesReader } from "./listing";
import { originOf } from "./reads";
import { operationIn } from "./saves";
import { selecting } from "./steps";

const MAX_ENTRIES = 200;

/** One applied edit of a record. */
export interface HistoryEntry extends Omit<LoggedEdit, "proposal" | "lostColumns"> {
  origin: Origin;
  approvedBy: string | undefined;
}

/** Returns a record's last edits of the action's columns, or of one, newest first. Each has the values after it. */
export async function readHistory(
  bigquery: BigQuery,
  log: BoundLog,
  key: Row,
  only: BoundColumn | undefined,
  deadline: number,
): Promise<HistoryEntry[]> {
  const { table, binding } = log;
  const parameters = new Parameters();
  const steps = log.steps(areAmongSql(table.alias, table.key, [key], parameters));
  const { sets } = steps;
  const wanted = only ? [sets[log.values.indexOf(only)]] : sets;
  const sql = steps.query(
    [steps.states(steps.applied, [...sets, "edited_by, decided_by"])],
    [
      ...selecting([...steps.keys, ...steps.values, ...sets, "op, edited_by, edited_at, decided_by"]),
      `FROM states WHERE ${wanted.join(" OR ") || "TRUE"}`,
      `ORDER BY ${steps.order("DESC")} LIMIT ${MAX_ENTRIES}`,
    ],
  );
  const { rows } = await bigquery.query(binding.action.table, { sql, parameters: parameters.all }, deadline);
  const read = keyAndValuesReader(log);
  return rows.map((row) => {
    const [op, by, at, approver] = row.slice(-4);
    return {
      ...read(row),
      ...operationIn(log, log.values, row, op),
      origin: originOf(by, at),
      approvedBy: originOf(approver, null).by,
    };
  });
}
