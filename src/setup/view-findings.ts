import type { BigQuery } from "../bigquery";
import { fieldsOf, type TableResource } from "../bigquery/rest/table-admin";
import { tableName } from "../bigquery/table-ref";
import type { Finding } from "../common/finding";
import { listed } from "../common/wording";
import { actionsSharingTable } from "../config/edits";
import type { ActionConfig, HubConfig } from "../config/model";
import { claimsWarnings } from "../diagnostics/claims";
import { APPLY, columnsNotIn, viewMisfits } from "../diagnostics/log-checks";
import { logViewsOf, viewOf } from "../records/stores/log/views";
import { isOurs } from "../records/view-labels";
import { companionWarnings } from "./companions";
import { findLogChanges } from "./log-changes";
import { memoWarnings } from "./log-changes/memos";
import { logBlockers } from "./log-move";
import { viewsOf } from "./views";

/** Finds the changes to a log's records at which `apply` would stop. */
export async function logChangeFindings(
  action: ActionConfig,
  table: TableResource,
  { actions, timeZone }: HubConfig,
  bigquery: BigQuery,
): Promise<Finding[]> {
  return (await findLogChanges({ actions: actionsSharingTable(actions, action), table, timeZone, bigquery })).blockers;
}

/** Finds the misfits that a log's rows have already. They are told once, with the table's first action. */
export async function logWarnings(
  action: ActionConfig,
  hub: HubConfig,
  bigquery: BigQuery,
  deadline: number,
): Promise<Finding[]> {
  const actions = actionsSharingTable(hub.actions, action);
  const table = action.mode.keepsEditLog && actions[0] === action && (await bigquery.describe(action.table, deadline));
  if (!table) return [];
  const { warnings } = await findLogChanges({ actions, table, timeZone: hub.timeZone, bigquery }, { audit: true });
  return [...warnings, ...memoWarnings(actions, fieldsOf(table))];
}

/** Finds how the views of a table of edits differ from what `apply` would make. `table` must fit the action. */
export async function viewFindings(
  action: ActionConfig,
  table: TableResource,
  hub: HubConfig,
  bigquery: BigQuery,
  deadline: number,
): Promise<Finding[]> {
  if (!action.mode.keepsEditLog) return [];
  const sharingActions = actionsSharingTable(hub.actions, action);
  const current = await bigquery.describe(viewOf(action, "current"), deadline);
  const schema = fieldsOf(table);
  const findings = logBlockers(sharingActions, table, current);
  if (findings.length > 0) return findings;
  const address = await bigquery.address(action.table, deadline);
  for (const { kind, query } of viewsOf(sharingActions, address, schema, hub.timeZone, current)) {
    const ref = viewOf(action, kind);
    const view = kind === "current" ? current : await bigquery.describe(ref, deadline);
    const [misfit] = viewMisfits(ref, view, action, schema);
    if (misfit) findings.push(misfit);
    else if (view && isOurs(view) && view.view?.query !== query)
      findings.push({ problem: `The view ${tableName(ref)} is out of date.`, fix: APPLY });
  }
  return findings;
}

/** `apply` leaves alone a view that it did not make, so edits of a column that it lacks would show nowhere. */
export async function viewWarnings(
  action: ActionConfig,
  hub: HubConfig,
  bigquery: BigQuery,
  deadline: number,
): Promise<Finding[]> {
  const warnings = [
    ...(await companionWarnings(action, hub, bigquery, deadline)),
    ...(await claimsWarnings(action, bigquery, deadline)),
  ];
  const table = action.mode.keepsEditLog && (await bigquery.describe(action.table, deadline));
  for (const ref of logViewsOf(action, hub.actions)) {
    const view = await bigquery.describe(ref, deadline);
    const lacking = table && view && !isOurs(view) ? columnsNotIn(view, action, fieldsOf(table)) : [];
    if (lacking.length === 0) continue;
    warnings.push({
      problem: `${tableName(ref)} was not made by apply, and lacks ${listed(lacking)}.`,
      fix: "Add them to it, or drop it and run apply.",
    });
  }
  return warnings;
}
