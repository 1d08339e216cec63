import type { BigQuery } from "../../../bigquery";
import { Parameters } from "../../../bigquery/rest/parameters";
import type { Query } from "../../../bigquery/rest/queries";
import type { Row } from "../../../bigquery/rows/row-layout";
import type { Field } from "../../../bigquery/schema";
import { areAmong, TEXT } from "../../../columns/comparisons";
import type { EditState } from "../../../columns/row-shape";
import type { Json } from "../../../common/json";
import { storedReader } from "../../stored-values";
import type { BoundLog } from "./bound-log";
import { keyAndValuesReader } from "./listing";
import { LogSteps, selecting } from "./steps";

/** Who made an edit, and when, in epoch microseconds. A row that SQL inserted may say neither. */
export interface Origin {
  by: string | undefined;
  at: number | undefined;
}

export interface StoredRecord {
  key: Row;
  /** False if it is removed, or only proposed. */
  exists: boolean;
  /** In the order of the log's `values`. */
  values: Row;
  /** Of its last applied edit. */
  origin: Origin;
  /** The stamp of its last row of any kind. */
  stamp: number;
  /** Someone whose proposal for it is not decided. */
  waitingOn: string | undefined;
  /** How the save that was asked about stands, if it holds this record. */
  save: { state: EditState | "applied"; decidedBy: string | undefined } | undefined;
  /** Of each value, if asked for. */
  origins: Origin[];
}

export interface RecordsAsked {
  editId?: string;
  origins?: boolean;
  /** Leaves out `origin` and `waitingOn`, which are much of the reply for many records. */
  brief?: boolean;
  /** The records as they were before this save took its place. */
  before?: { at: number; editId: string };
}

const TIME: Field = { name: "_edited_at", type: "TIMESTAMP", mode: "NULLABLE" };
const readTime = storedReader(TIME);

export function originOf(by: Json | undefined, at: Json | undefined): Origin {
  const micros = readTime(at);
  return { by: textIn(by), at: micros === null ? undefined : Number(micros) };
}

/** What `recordReader` reads after the key and the values, as the step `states` must give it. */
function recordFacts(steps: LogSteps, ofSave: string, asked: RecordsAsked): [name: string, sql: string][] {
  const { applied } = steps;
  const facts: [string, string][] = [
    ["last_op", steps.latest("op", applied)],
    ["stamp", "edited_at"],
    ["save_state", steps.latest("IFNULL(state, 'applied')", ofSave)],
    ["save_decider", steps.latest("decided_by", ofSave)],
  ];
  if (asked.brief) return facts;
  return [
    ...facts,
    ["waiting_on", steps.latest("edited_by", "state = 'proposed'")],
    ["last_by", steps.latest("edited_by", applied)],
    ["last_at", steps.latest("edited_at", applied)],
    ...(asked.origins ? steps.values : []).flatMap((_, at): [string, string][] => [
      [`by_${at}`, steps.latest("edited_by", `${applied} AND sets_${at}`)],
      [`at_${at}`, steps.latest("edited_at", `${applied} AND sets_${at}`)],
    ]),
  ];
}

function textIn(cell: Json | undefined): string | undefined {
  return typeof cell === "string" ? cell : undefined;
}

function recordReader(log: BoundLog, asked: RecordsAsked): (row: Json[]) => StoredRecord {
  const read = keyAndValuesReader(log);
  return (row) => {
    const { key, values } = read(row);
    const [op, stamp, state, decider, waitingOn, by, at, ...origins] = row.slice(key.length + values.length);
    return {
      key,
      exists: op === "set",
      values,
      origin: originOf(by, at),
      stamp: originOf(null, stamp).at ?? 0,
      waitingOn: textIn(waitingOn),
      save: typeof state === "string" ? { state: state as EditState, decidedBy: textIn(decider) } : undefined,
      origins: asked.origins ? values.map((_, place) => originOf(origins[2 * place], origins[2 * place + 1])) : [],
    };
  };
}

/** It reads the table and not its view, through which BigQuery may not push the filter. */
export function recordsQuery(log: BoundLog, keys: readonly Row[], asked: RecordsAsked = {}): Query {
  const { table, binding } = log;
  const parameters = new Parameters();
  const steps = new LogSteps(table, {
    table: binding.action.table,
    values: log.values.map(({ field }) => field),
    where: areAmong(table.alias, table.key, keys, parameters),
  });
  const ofSave = asked.editId === undefined ? "FALSE" : `edit_id = ${parameters.one(TEXT, asked.editId)}`;
  const facts = recordFacts(steps, ofSave, asked);
  let where = "TRUE";
  if (asked.before) {
    const [at, id] = [parameters.one(TIME, asked.before.at), parameters.one(TEXT, asked.before.editId)];
    where = `edited_at IS NULL OR edited_at < ${at} OR (edited_at = ${at} AND IFNULL(edit_id, '') < ${id})`;
  }
  const sql = steps.query(
    [
      steps.states(
        where,
        facts.map(([name, sql]) => `${sql} AS ${name}`),
      ),
    ],
    [
      ...selecting([...steps.keys, ...steps.values, ...facts.map(([name]) => name)]),
      "FROM states WHERE TRUE",
      steps.lastOnly,
    ],
  );
  return { sql, parameters: parameters.all };
}

/** The records with these keys, by `log.idOf`, and perhaps others. A key that the log has never held has none. */
export async function readRecords(
  bigquery: BigQuery,
  log: BoundLog,
  keys: readonly Row[],
  deadline: number,
  asked: RecordsAsked = {},
): Promise<Map<string, StoredRecord>> {
  const records = new Map<string, StoredRecord>();
  if (keys.length === 0) return records;
  const { rows } = await bigquery.query(log.binding.action.table, recordsQuery(log, keys, asked), deadline);
  const read = recordReader(log, asked);
  for (const row of rows) {
    const record = read(row);
    records.set(log.idOf(record.key), record);
  }
  return records;
}
