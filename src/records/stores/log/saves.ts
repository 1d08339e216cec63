import type { BigQuery } from "../../../bigquery";
import { Parameters } from "../../../bigquery/rest/parameters";
import type { Query, QueryResult } from "../../../bigquery/rest/queries";
import type { Row } from "../../../bigquery/rows/row-layout";
import type { BoundColumn } from "../../../columns/binding";
import { isAmong, TEXT } from "../../../columns/comparisons";
import type { EditState } from "../../../columns/row-shape";
import type { Json } from "../../../common/json";
import type { AccessPolicy } from "../../access/policy";
import type { RecordTable } from "../../access/record-table";
import type { BoundLog } from "./bound-log";
import { keyAndValuesReader } from "./listing";
import type { Origin } from "./reads";
import { originOf } from "./reads";
import { LogSteps, selecting } from "./steps";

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
  state: EditState | "applied";
  origin: Origin;
  decidedBy: string | undefined;
  /** How many records it holds. */
  size: number;
  /** All of them, or the first few. */
  edits: LoggedEdit[];
}

export interface SavesAsked {
  id?: string;
  /** An email address. */
  by?: string;
  /** The address of someone whose saves are left out. */
  notBy?: string;
  states?: LoggedSave["state"][];
  /** Reads only so many edits of each save. */
  firstEdits?: number;
  /** Of edits, in all. A save that would be cut short is left out. */
  limit: number;
  oldestFirst?: boolean;
}

export function savesQuery(
  log: BoundLog,
  access: AccessPolicy,
  records: RecordTable | undefined,
  asked: SavesAsked,
): Query {
  const { table, binding } = log;
  const parameters = new Parameters();
  const holds = (name: string, text: string, anyCase = false): string =>
    isAmong(table.alias, { field: { ...TEXT, name }, anyCase }, [text], parameters);
  const where = [
    holds("_action", binding.action.name),
    ...(asked.id === undefined ? [] : [holds("_edit_id", asked.id)]),
    ...(asked.by === undefined ? [] : [holds("_edited_by", asked.by, true)]),
    ...(asked.notBy === undefined ? [] : [`NOT ${holds("_edited_by", asked.notBy, true)}`]),
    ...(asked.states && !asked.states.includes("applied") ? [`${table.column("_state")} IS NOT NULL`] : []),
  ];
  const { test, join } = access.visibility(
    table.key.map(({ field }) => table.column(field.name)),
    records,
    parameters,
  );
  const steps = new LogSteps(table, {
    table: binding.action.table,
    values: log.values.map(({ field }) => field),
    where: where.join(" AND "),
    more: { select: [`${test} AS is_visible`, `${table.column("_proposal")} AS proposal`], join },
  });
  const counted = [
    ...selecting([
      "*",
      "COUNT(*) OVER (PARTITION BY edit_id) AS size",
      "LOGICAL_AND(is_visible) OVER (PARTITION BY edit_id) AS all_visible",
      "MIN(edited_at) OVER (PARTITION BY edit_id) AS saved_at",
      `ROW_NUMBER() OVER (PARTITION BY edit_id ORDER BY place, ${steps.record}) AS nth`,
    ]),
    "FROM standing",
    ...(asked.states ? [`WHERE IFNULL(state, 'applied') IN UNNEST(${parameters.list(TEXT, asked.states)})`] : []),
  ];
  const sets = steps.values.map((_, at) => `sets_${at}`);
  const direction = asked.oldestFirst ? "ASC" : "DESC";
  const sql = steps.query(
    [["counted", counted]],
    [
      ...selecting([
        ...steps.keys,
        ...steps.values,
        ...sets,
        "edit_id, state, edited_by, saved_at, decided_by, size, op, proposal",
      ]),
      "FROM counted",
      `WHERE all_visible${asked.firstEdits ? ` AND nth <= ${asked.firstEdits}` : ""}`,
      `ORDER BY saved_at ${direction}, edit_id ${direction}, nth LIMIT ${asked.limit}`,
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

/** An action's saves, newest first. One with a record that the user may not see is left out. */
export async function readSaves(
  bigquery: BigQuery,
  log: BoundLog,
  access: AccessPolicy,
  asked: SavesAsked,
  deadline: number,
): Promise<LoggedSave[]> {
  const { action } = log.binding;
  const run = (records?: RecordTable): Promise<QueryResult> =>
    bigquery.query(action.table, savesQuery(log, access, records, asked), deadline);
  const { rows } = await (action.records ? access.withRecords(run) : run());
  const read = keyAndValuesReader(log);
  const saves = new Map<string, LoggedSave>();
  for (const row of rows) {
    const [id, state, by, at, decider, size, op, proposal] = row.slice(-8) as (string | null)[];
    const save: LoggedSave = saves.get(id as string) ?? {
      id: id as string,
      state: (state ?? "applied") as LoggedSave["state"],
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
  return [...saves.values()].filter(({ edits, size }) => edits.length === Math.min(size, asked.firstEdits ?? size));
}
