import type { ActionTable } from "../actions/table";
import { BigQueryError } from "../bigquery/errors";
import { refusalFor } from "../bigquery/refusals";
import { fieldsOf } from "../bigquery/rest/table-admin";
import type { Schema } from "../bigquery/schema";
import { type TableRef, tableName } from "../bigquery/table-ref";
import { logKeyMisfits } from "../columns/log-key";
import type { Finding } from "../common/finding";
import { Refusal } from "../common/refusal";
import { optionTableOf } from "../config/declaration";
import type { OptionTable } from "../config/model";
import { logViewsOf } from "../records/stores/log/views";
import { optionFindings, prefillFindings } from "./dry-runs";
import { partitionFilterMisfits, viewMisfits } from "./log-checks";
import { RecordChecks } from "./record-checks";
import { stagingFindings } from "./staging";

export interface TableHealth {
  action: string;
  table: string;
  finding: Finding | undefined;
}

const FIX = 'Run "looker-writeback check", which says how to mend it.';

function findingFor(error: unknown): Finding {
  const refusal = error instanceof BigQueryError ? refusalFor(error) : error;
  if (!(refusal instanceof Refusal)) throw error;
  return { problem: refusal.message, fix: FIX };
}

/** Checks each table that an action uses, with the hub's own credentials. It writes nothing. */
export function checkTables(actionTable: ActionTable, dryRuns: boolean, deadline: number): Promise<TableHealth[]> {
  const { action, services } = actionTable;
  const { bigquery, hub } = services;
  const grows = action.schema === "grow";
  const schemaOf = async (ref: TableRef): Promise<Schema> =>
    (await bigquery.table(ref, deadline)).fetchSchema(deadline, { not_found: 0, transient: 2 });

  async function fittingSchema(): Promise<Schema> {
    const table = await actionTable.open(deadline);
    const schema = await (actionTable.grower(table)?.expectedSchema(deadline) ?? schemaOf(action.table));
    actionTable.schema.bind(schema);
    if (action.mode.changesInPlace && !grows) await actionTable.requireOwnKey(deadline);
    return schema;
  }

  const fitting = fittingSchema();
  const known = fitting.catch(() => undefined);
  const checks = new RecordChecks(action, known, { hub, bigquery, dryRuns, deadline });

  async function ownTable(): Promise<Finding[]> {
    const schema = await fitting;
    const log = action.mode.keepsEditLog ? await bigquery.describe(action.table, deadline) : undefined;
    const [prefill, own, staging] = await Promise.all([
      dryRuns ? prefillFindings(bigquery, action, schema, deadline) : [],
      checks.own(),
      stagingFindings(bigquery, action, schema, dryRuns, deadline),
    ]);
    const otherKey = logKeyMisfits(action, fieldsOf(log ?? {}));
    return [...otherKey, ...partitionFilterMisfits(action, log), ...prefill, ...own, ...staging];
  }

  async function view(ref: TableRef): Promise<Finding[]> {
    return viewMisfits(ref, await bigquery.describe(ref, deadline), action, (await known) ?? []);
  }

  async function optionTable(source: OptionTable): Promise<Finding[]> {
    const found = await bigquery.describe(source.table, deadline);
    if (!found) throw new Refusal("misconfigured", `The options table ${tableName(source.table)} does not exist.`);
    return dryRuns ? optionFindings(bigquery, source, found, deadline) : [];
  }

  const tableChecks: [TableRef, Promise<Finding[]>][] = [[action.table, ownTable()], ...checks.lookups()];
  for (const ref of logViewsOf(action, hub.actions)) tableChecks.push([ref, view(ref)]);
  if (action.rejects && !grows) tableChecks.push([action.rejects, schemaOf(action.rejects).then(() => [])]);
  for (const source of action.columns.flatMap((column) => optionTableOf(column) ?? []))
    tableChecks.push([source.table, optionTable(source)]);
  return Promise.all(
    tableChecks.map(async ([ref, check]) => ({
      action: action.name,
      table: tableName(ref),
      finding: await check.then(([first]) => first, findingFor),
    })),
  );
}
