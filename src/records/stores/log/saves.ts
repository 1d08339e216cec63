import type { BigQuery } from "../../../bigquery";
import { Parameters } from "../../../bigquery/rest/parameters";
import type { Query } from "../../../bigquery/rest/queries";
import type { Row } from "../../../bigquery/rows/row-layout";
import type { BoundColumn } from "../../../columns/binding";
import { areAmongSql, isAmongSql, TEXT } from "../../../columns/comparisons";
import type { Json } from "../../../common/json";
import type { Visibility } from "../../access/visibility";
import type { LoggedEdit, LoggedSave } from "../../logged-save";
import { MAX_CELLS, type SaveState } from "../../model";
import { INSTANT } from "../../stored-values";
import type { BoundLog } from "./bound-log";
import { keyAndValuesReader } from "./listing";
import { isOwnRowSql, originOf } from "./reads";
import { selecting } from "./steps";

export interface SavesFilter {
  ids?: string[];
  /** The address of someone whose saves alone are read. */
  by?: string;
  /** The address of someone whose saves are left out. */
  notBy?: string;
  states?: SaveState[];
  /** Reads only this record's part in each save. */
  key?: Row;
  /** Reads only the saves that were made or decided after this time, in epoch microseconds. */
  since?: number;
  /** Reads only so many edits of each save. */
  firstEdits?: number;
  /** The most edits to read, in all. A save that would be cut short is left out. */
  limit?: number;
  oldestFirst?: boolean;
  /** It is called if the limit may have left saves out. */
  onCut?(): void;
  /**
   * A save with a record that the user may not see is left out, unless it is one of these: the user's own proposal, or
   * for a `reviewer` also any proposal whose access can no longer be judged.
   */
  sealed?: "own" | "reviewer";
}

function rowConditions(log: BoundLog, filter: SavesFilter, parameters: Parameters): string[] {
  const { table, binding } = log;
  const isAmong = (name: string, texts: string[]): string =>
    isAmongSql(table.alias, { field: { ...TEXT, name } }, texts, parameters);
  return [
    filter.by === undefined ? isAmong("_action", [binding.action.name]) : isOwnRowSql(log, filter.by, parameters),
    ...(filter.notBy === undefined ? [] : [`NOT (${isOwnRowSql(log, filter.notBy, parameters)})`]),
    ...(filter.ids ? [isAmong("_edit_id", filter.ids)] : []),
    ...(filter.key ? [areAmongSql(table.alias, table.key, [filter.key], parameters)] : []),
    ...(filter.states && !filter.states.includes("applied") ? [`${table.column("_state")} IS NOT NULL`] : []),
  ];
}

/** What each row of the result says of its save and its edit, after the key, the values and `sets_0` and so on. */
const FACTS = [
  "edit_id",
  "state",
  "edited_by",
  "saved_at",
  "size",
  "all_visible",
  "op",
  "set_count",
  "proposal",
  "IF(nth = 1, decided_by, NULL) AS decider",
  "IF(nth = 1, proposed_at, NULL) AS first_at",
  "IF(nth = 1, reason, NULL) AS first_reason",
  "IF(nth = 1 AND state != 'proposed', note, NULL) AS first_note",
];

/** `email` is the user's. */
export function savesQuery(log: BoundLog, visibility: Visibility, email: string, filter: SavesFilter): Query {
  const { table } = log;
  const parameters = new Parameters();
  const keySql = table.key.map(({ field }) => table.column(field.name));
  const { isVisible, isUnjudged, joins } = visibility(keySql, parameters, filter.sealed === "reviewer");
  const ofProposal = (column: string): string =>
    `IF(${table.column("_state")} = 'proposed', ${table.column(column)}, NULL)) OVER (PARTITION BY ${table.column("_edit_id")})`;
  const select = [
    `${isVisible} AS is_visible`,
    `${isUnjudged} AS is_unjudged`,
    `${filter.sealed ? isOwnRowSql(log, email, parameters) : "FALSE"} AS is_own`,
    `${table.column("_proposal")} AS proposal`,
    `${table.column("_note")} AS note`,
    `IFNULL(ARRAY_LENGTH(${table.column("_set")}), 0) AS set_count`,
    `MIN(${ofProposal("_edited_at")} AS proposed_at`,
    `MAX(${ofProposal("_note")} AS reason`,
  ];
  const where = rowConditions(log, filter, parameters).join(" AND ");
  const steps = log.steps(where, { select, join: joins.join("\n") || undefined }, log.allValues);
  const counted = [
    ...selecting([
      "*",
      "COUNT(*) OVER (PARTITION BY edit_id) AS size",
      "LOGICAL_AND(is_visible) OVER (PARTITION BY edit_id) AS all_visible",
      "LOGICAL_AND(is_visible OR is_unjudged) OVER (PARTITION BY edit_id) AS none_hidden",
      "MIN(edited_at) OVER (PARTITION BY edit_id) AS saved_at",
      `ROW_NUMBER() OVER (PARTITION BY edit_id ORDER BY place, ${steps.record}) AS nth`,
    ]),
    "FROM standing",
    ...(filter.states ? [`WHERE IFNULL(state, 'applied') IN UNNEST(${parameters.list(TEXT, filter.states)})`] : []),
  ];
  const kept = [
    "(all_visible OR (state IS NOT NULL AND (is_own OR none_hidden)))",
    ...(filter.firstEdits ? [`nth <= ${filter.firstEdits}`] : []),
    ...(filter.since === undefined ? [] : [`saved_at > ${parameters.one(INSTANT, filter.since)}`]),
  ];
  const direction = filter.oldestFirst ? "ASC" : "DESC";
  // One append bounds a save that is asked for by its id.
  const limit = filter.limit ?? (filter.ids ? undefined : MAX_CELLS);
  const sql = steps.query(
    [["counted", counted]],
    [
      ...selecting([
        ...steps.keys,
        ...steps.values,
        ...steps.sets.map((sets) => `IFNULL(${sets}, FALSE) AS ${sets}`),
        ...FACTS,
      ]),
      `FROM counted WHERE ${kept.join(" AND ")}`,
      `ORDER BY saved_at ${direction}, edit_id ${direction}, nth${limit ? ` LIMIT ${limit}` : ""}`,
    ],
  );
  return { sql, parameters: parameters.all };
}

/** Reads what an edit does, from a row in which the key and `values` are followed by `sets_0` and so on. */
export function operationIn(
  { key }: BoundLog,
  values: BoundColumn[],
  row: Json[],
  op: Json | undefined,
): Pick<LoggedEdit, "op" | "set"> {
  if (op === "remove") return { op, set: [] };
  return { op: "set", set: values.filter((_, at) => row[key.length + values.length + at] === "true") };
}

/** Runs a `savesQuery` that was made with this filter. */
export async function readSaves(
  bigquery: BigQuery,
  log: BoundLog,
  query: Query,
  { firstEdits, limit = MAX_CELLS, onCut }: SavesFilter,
  deadline: number,
): Promise<LoggedSave[]> {
  const { rows } = await bigquery.query(log.binding.action.table, query, deadline);
  if (rows.length >= limit) onCut?.();
  const read = keyAndValuesReader(log, log.allValues);
  const saves = new Map<string, LoggedSave>();
  for (const row of rows) {
    const facts = row.slice(-FACTS.length) as (string | null)[];
    const [id, state, by, at, size, allVisible, op, setCount, proposal, decider, proposedAt, reason, note] = facts;
    const save: LoggedSave = saves.get(id as string) ?? {
      id: id as string,
      state: (state ?? "applied") as SaveState,
      origin: originOf(by, at),
      proposedAt: originOf(null, proposedAt).at,
      reason: reason ?? undefined,
      decidedBy: decider ?? undefined,
      note: note ?? undefined,
      size: Number(size),
      isSealed: allVisible !== "true",
      edits: [],
    };
    saves.set(save.id, save);
    const operation = operationIn(log, log.allValues, row, op);
    const lostColumns = Number(setCount) - operation.set.length;
    save.edits.push({ ...read(row), ...operation, lostColumns, proposal: proposal ?? undefined });
  }
  return [...saves.values()].filter(({ edits, size }) => edits.length === Math.min(size, firstEdits ?? size));
}
