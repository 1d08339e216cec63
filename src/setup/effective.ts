import type { BigQuery } from "../bigquery";
import { isFailure } from "../bigquery/errors";
import { fieldsOf, type TableResource } from "../bigquery/rest/table-admin";
import { findNamed, type Schema, sameName } from "../bigquery/schema";
import { type TableAddress, type TableRef, tableName } from "../bigquery/table-ref";
import { allowsType } from "../bigquery/type-limits";
import type { Finding } from "../common/finding";
import { listed, sentence } from "../common/wording";
import { isSameTable } from "../config/edits";
import type { ActionConfig, ComputedColumn, HubConfig } from "../config/model";
import { followersOf, needsEffective } from "../config/source-columns";
import { absentLookup } from "../diagnostics/dry-runs";
import { keyLackedBy, sourceMisfits } from "../diagnostics/source-fit";
import { EffectiveView, effectiveOf } from "../records/stores/log/effective-view";
import type { LogTable } from "../records/stores/log/table";
import {
  computedColumnsOf,
  currentColumns,
  effectiveColumns,
  type ViewColumn,
} from "../records/stores/log/view-columns";
import { viewOf } from "../records/stores/log/views";
import { LABELS } from "../records/view-labels";
import type { Companion } from "./companions";

// This file decides whether a log has the view `<table>_effective`, and says why not.

/** What is known of the tables. For `apply`, that includes those which its earlier steps will make. */
export interface KnownTables {
  find(address: TableAddress): Promise<TableResource | undefined>;
  locationOf(address: TableAddress): Promise<string | undefined>;
}

export interface EffectivePlan {
  companion?: Companion;
  /** These findings are mistakes in `follows` or `compute`, or a source that they need and that is missing. */
  misfits: Finding[];
  /** This finding says what else keeps the view from being made. */
  obstacle?: Finding;
  /** These computed columns go in `_current`, since there is no other view for them. */
  inCurrent: ComputedColumn[];
  /** These findings name the columns that are left out of the two views. */
  warnings: Finding[];
}

/** Returns the distinct tables that the actions of a log name under `records`. */
export function sourcesOf(sharingActions: readonly ActionConfig[]): TableRef[] {
  const all = sharingActions.flatMap(({ mode, records }) => (mode.keepsEditLog && records?.table) || []);
  return all.filter((table, at) => all.findIndex((other) => isSameTable(other, table)) === at);
}

export function liveTables(bigquery: BigQuery, deadline: number): KnownTables {
  return {
    find: async (address) => (await bigquery.admin()).find(address, deadline),
    locationOf: async (address) =>
      (await bigquery.admin()).locationOf(address, deadline).catch((error: unknown) => {
        if (!isFailure(error, "denied")) throw error;
        return undefined;
      }),
  };
}

export function cannotBeMade(view: TableRef, why: string, fix: string): Finding {
  return { problem: `${tableName(view)} cannot be made: ${why}`, fix };
}

function leftOutWarnings(view: TableRef, leftOut: ViewColumn[]): Finding[] {
  return leftOut.map(({ field, role }) => ({
    problem: `${tableName(view)} has another column named ${field.name}, so ${role === "shown" ? "that of records" : role === "computed" ? "the computed one" : "the hub's own"} is left out.`,
    fix: "To have both, rename one.",
  }));
}

/** A view can show only one value for a column. */
function rivalFollows(sharingActions: readonly ActionConfig[]): Finding[] {
  const all = sharingActions.flatMap(followersOf);
  return all.flatMap(({ name, follows }) => {
    const first = findNamed(all, name)?.follows ?? follows;
    if (sameName(first, follows)) return [];
    return {
      problem: `${name} follows ${first} in one action, and ${follows} in another.`,
      fix: "Give both the same follows.",
    };
  });
}

interface Subject {
  log: LogTable;
  address: TableAddress;
  hub: HubConfig;
  addressOf(table: TableRef): Promise<TableAddress>;
  tables: KnownTables;
}

/** It is empty if there is no source, or one with only a part of the key. */
interface Source extends Partial<Pick<EffectivePlan, "misfits" | "obstacle">> {
  found?: { table: TableAddress; schema: Schema };
}

async function findSource({ log, address, addressOf, tables }: Subject, view: TableRef): Promise<Source> {
  const { sharingActions } = log;
  const [ref, ...others] = sourcesOf(sharingActions);
  if (!ref) return {};
  const stopped = (why: string, fix: string): Source => ({ obstacle: cannotBeMade(view, why, fix) });
  if (others.length > 0)
    return stopped(
      `its actions name different records, ${listed([ref, ...others].map(tableName))}.`,
      "Give them the same records, or each a table of its own.",
    );
  const table = await addressOf(ref);
  if (isSameTable(table, effectiveOf(address))) return stopped("records names that very view.", "Name another table.");
  let resource: TableResource | undefined;
  try {
    resource = await tables.find(table);
  } catch (error) {
    if (!isFailure(error, "denied")) throw error;
    return stopped(sentence(error.message), `Run apply as someone who may read ${tableName(ref)}.`);
  }
  if (!resource) return { misfits: needsEffective(sharingActions) ? [absentLookup(ref, "records")] : [] };
  const schema = fieldsOf(resource);
  const misfits = sharingActions.flatMap((action) => sourceMisfits(action, log.schema, schema));
  if (misfits.length > 0) return { misfits };
  const [rival] = rivalFollows(sharingActions);
  if (rival) return stopped(rival.problem, rival.fix);
  if (keyLackedBy(schema, sharingActions[0] as ActionConfig).length > 0) return {};
  const odd = schema.find(
    (field) => log.key.some((own) => sameName(own.field.name, field.name)) && !allowsType("comparison", field),
  );
  if (odd) return stopped(`${odd.name} of ${tableName(ref)} cannot be compared.`, "Name a view that casts it.");
  if (resource.requirePartitionFilter)
    return stopped(`${tableName(ref)} requires a partition filter.`, "Name a view that has the filter, under records.");
  const [here, there] = await Promise.all([address, table].map((one) => tables.locationOf(one)));
  if (here && there && here.toLowerCase() !== there.toLowerCase())
    return stopped(
      `its dataset is in ${here}, and ${tableName(ref)} is in ${there}.`,
      "A view joins only tables of one location. Put both in one.",
    );
  return { found: { table, schema } };
}

export async function planEffective(subject: Subject): Promise<EffectivePlan> {
  const { log, hub } = subject;
  const action = log.sharingActions[0] as ActionConfig;
  const ref = effectiveOf(action.table);
  const { found, misfits = [], obstacle } = await findSource(subject, ref);
  const inCurrent = found || obstacle || misfits.length > 0 ? [] : computedColumnsOf(log.sharingActions);
  const warnings = leftOutWarnings(viewOf(action, "current"), currentColumns(log, inCurrent).leftOut);
  if (!found) return { misfits, obstacle, inCurrent, warnings };
  const { columns, leftOut } = effectiveColumns(log, found.schema);
  const companion: Companion = {
    ref,
    holds: `each key of ${tableName(sourcesOf(log.sharingActions)[0] ?? found.table)}, with the values that count`,
    without: "no view joins the edits to their records",
    isNeeded: needsEffective(log.sharingActions),
    fields: columns.map(({ field }) => field),
    resource: (table) => ({
      view: { query: new EffectiveView(log, found, hub).sql(table), useLegacySql: false },
      labels: { looker_writeback: LABELS.effective },
    }),
  };
  return { companion, misfits, inCurrent, warnings: [...warnings, ...leftOutWarnings(ref, leftOut)] };
}
