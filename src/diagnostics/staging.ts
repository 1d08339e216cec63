import type { BigQuery } from "../bigquery";
import { fieldsOf } from "../bigquery/rest/table-admin";
import type { Schema } from "../bigquery/schema";
import { findNamed } from "../bigquery/schema";
import { tableName } from "../bigquery/table-ref";
import { sampleOf } from "../bigquery/values";
import type { Finding } from "../common/finding";
import type { ActionConfig } from "../config/model";
import { stagingMisfits, stagingOf } from "../config/staging";
import { Replacement } from "../records/replacement";
import { dryRunFindings } from "./dry-runs";

/** Checks that `write: replace` has its staging table, and could run its MERGE. `schema` is the table's own. */
export async function stagingFindings(
  bigquery: BigQuery,
  action: ActionConfig,
  schema: Schema,
  dryRuns: boolean,
  deadline: number,
): Promise<Finding[]> {
  if (!action.mode.stagesRows) return [];
  const staging = await bigquery.describe(stagingOf(action.table), deadline);
  if (!staging)
    return [{ problem: `${tableName(stagingOf(action.table))} does not exist.`, fix: 'Run "looker-writeback apply".' }];
  const misfits = stagingMisfits(action.table, schema, fieldsOf(staging));
  const key = action.key.flatMap((name) => findNamed(schema, name) ?? []);
  if (misfits.length > 0 || !dryRuns || key.length < action.key.length) return misfits;
  const fields = schema.filter(({ type }) => type !== "UNKNOWN");
  const merge = new Replacement(action, fields, { attemptId: "", micros: 0 }).merge([key.map(sampleOf)], fields);
  return dryRunFindings(bigquery, action.table, merge, deadline);
}
