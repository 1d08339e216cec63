import type { BigQuery } from "../../../bigquery";
import { Parameters } from "../../../bigquery/rest/parameters";
import type { Query, QueryResult } from "../../../bigquery/rest/queries";
import type { Row } from "../../../bigquery/rows/row-layout";
import type { BoundColumn } from "../../../columns/binding";
import { isAmongSql, TEXT } from "../../../columns/comparisons";
import type { Json } from "../../../common/json";
import type { AccessPolicy } from "../../access/policy";
import type { RecordTable } from "../../access/record-table";
import type { Origin, SaveState } from "../../model";
import type { BoundLog } from "./bound-log";
import { keyAndValuesReader } from "./listing";
import { originOf } from "./reads";
import { selecting } from "./steps";

/** One record's part in a save. */
export interface LoggedEdit {
  key: Row;
  op: "set" | "remove";
  /** Those of the action's columns that it sets. */
  set: BoundColumn[];
  /** In the order of the log's `values`. */
  values: Row;
  proposal: string | undefined;
}

export interface LoggedSave {
  id: string;
  state: SaveState;
  origin: Origin;
  decidedBy: string | undefined;
  /** How many records it holds. */
  size: number;
  /** All of them, or the first few. */
  edits: LoggedEdit[];
}

export interface SavesFilter {
  id?: string;
  /** The address of someone whose saves alone are read. */
  by?: string;
  /** The address of someone whose saves are left out. */
  notBy?: string;
  states?: SaveState[];
  /** Reads only so many edits of each save. */
  firstEdits?: number;
  /** The most edits to read, in all. A save that would be cut short is left out. */
  limit: number;
  oldestFirst?: boolean;
}

export function savesQuery(
  log: BoundLog,
  access: AccessPolicy,
  records: RecordTable | undefined,
  filter: SavesFilter,
): Query {
  const { table, binding } = log;
  const parameters = new Parameters();
  const holds = (name: string, text: string, anyCase = false): string =>
    isAmongSql(table.alias, { field: { ...TEXT, name }, anyCase }, [text], parameters);
  const where = [
    holds("_action", binding.action.name),
    ...(filter.id === undefined ? [] : [holds("_edit_id", filter.id)]),
    ...(filter.by === undefined ? [] : [holds("_edited_by", filter.by, true)]),
    ...(filter.notBy === undefined ? [] : [`NOT ${holds("_edited_by", filter.notBy, true)}`]),
    ...(filter.states && !filter.states.includes("applied") ? [`${table.column("_state")} IS NOT NULL`] : []),
  ];
  const { test, join } = access.visibility(
    table.key.map(({ field }) => table.column(field.name)),
    records,
    parameters,
  );
  const select = [`${test} AS is_visible`, `${table.column("_proposal")} AS proposal`];
  const steps = log.steps(where.join(" AND "), { select, join });
  const counted = [
    ...selecting([
      "*",
      "COUNT(*) OVER (PARTITION BY edit_id) AS size",
      "LOGICAL_AND(is_visible) OVER (PARTITION BY edit_id) AS all_visible",
      "MIN(edited_at) OVER (PARTITION BY edit_id) AS saved_at",
      `ROW_NUMBER() OVER (PARTITION BY edit_id ORDER BY place, ${steps.record}) AS nth`,
    ]),
    "FROM standing",
    ...(filter.states ? [`WHERE IFNULL(state, 'applied') IN UNNEST(${parameters.list(TEXT, filter.states)})`] : []),
  ];
  const direction = filter.oldestFirst ? "ASC" : "DESC";
  const sql = steps.query(
    [["counted", counted]],
    [
      ...selecting([
        ...steps.keys,
        ...steps.values,
        ...steps.sets,
        "edit_id, state, edited_by, saved_at, decided_by, size, op, proposal",
      ]),
      "FROM counted",
      `WHERE all_visible${filter.firstEdits ? ` AND nth <= ${filter.firstEdits}` : ""}`,
      `ORDER BY saved_at ${direction}, edit_id ${direction}, nth LIMIT ${filter.limit}`,
    ],
  );
  return { sql, parameters: parameters.all };
}

/** Reads what an edit does, from a row in which the key and the values are followed by `sets_0` and so on. */
export function operationIn(
  { key, values }: BoundLog,
  row: Json[],
  op: Json | undefined,
): Pick<LoggedEdit, "op" | "set"> {
  if (op === "remove") return { op, set: [] };
  return { op: "set", set: values.filter((_, at) => row[key.length + values.length + at] === "true") };
}

/** Returns an action's saves, newest first. One with a record that the user may not see is left out. */
export async function readSaves(
  bigquery: BigQuery,
  log: BoundLog,
  access: AccessPolicy,
  filter: SavesFilter,
  deadline: number,
): Promise<LoggedSave[]> {
  const { action } = log.binding;
  const run = (records?: RecordTable): Promise<QueryResult> =>
    bigquery.query(action.table, savesQuery(log, access, records, filter), deadline);
  const { rows } = await (action.records ? access.withRecords(run) : run());
  const read = keyAndValuesReader(log);
  const saves = new Map<string, LoggedSave>();
  for (const row of rows) {
    const [id, state, by, at, decider, size, op, proposal] = row.slice(-8) as (string | null)[];
    const save: LoggedSave = saves.get(id as string) ?? {
      id: id as string,
      state: (state ?? "applied") as SaveState,
      origin: originOf(by, at),
      decidedBy: decider ?? undefined,
      size: Number(size),
      edits: [],
    };
    saves.set(save.id, save);
    save.edits.push({
      ...read(row),
      ...operationIn(log, row, op),
      proposal: proposal ?? undefined,
    });
  }
  return [...saves.values()].filter(({ edits, size }) => edits.length === Math.min(size, filter.firstEdits ?? size));
}
