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

export interface History {
  entries: HistoryEntry[];
  /** The record's first edit since it was last removed. It is undefined unless the record is stored. */
  created: Origin | undefined;
}

/** Returns a record's last edits of the action's columns, or of one, newest first. Each has the values after it. */
export async function readHistory(
  bigquery: BigQuery,
  log: BoundLog,
  key: Row,
  only: BoundColumn | undefined,
  deadline: number,
): Promise<History> {
  const { table, binding } = log;
  const parameters = new Parameters();
  const steps = log.steps(areAmongSql(table.alias, table.key, [key], parameters));
  const { sets } = steps;
  const wanted = (only ? [sets[log.values.indexOf(only)]] : sets).join(" OR ") || "TRUE";
  const facts = `op, edited_by, edited_at, decided_by, created_by, created_at, ${wanted} AS is_wanted`;
  const sql = steps.query(steps.origins([...sets, "decided_by"]), [
    ...selecting([...steps.keys, ...steps.values, ...sets, facts]),
    "FROM origins WHERE TRUE",
    // The last edit says who made the record, whichever columns it set.
    `${steps.lastOnly} OR ${wanted}`,
    `ORDER BY ${steps.order("DESC")} LIMIT ${MAX_ENTRIES + 1}`,
  ]);
  const { rows } = await bigquery.query(binding.action.table, { sql, parameters: parameters.all }, deadline);
  const read = keyAndValuesReader(log);
  const edits = rows.map((row) => {
    const [op, by, at, approver, createdBy, createdAt, isWanted] = row.slice(-7);
    const entry: HistoryEntry = {
      ...read(row),
      ...operationIn(log, log.values, row, op),
      origin: originOf(by, at),
      approvedBy: originOf(approver, null).by,
    };
    const created = op === "remove" ? undefined : originOf(createdBy, createdAt);
    return { entry, created, isWanted: isWanted === "true" };
  });
  const entries = edits.flatMap(({ entry, isWanted }) => (isWanted ? [entry] : []));
  return { entries: entries.slice(0, MAX_ENTRIES), created: edits[0]?.created };
}
