import type { TableResource } from "../bigquery/rest/table-admin";
import { fieldsOf } from "../bigquery/rest/table-admin";
import type { Schema } from "../bigquery/schema";
import { findNamed } from "../bigquery/schema";
import { type TableRef, tableName } from "../bigquery/table-ref";
import type { Finding } from "../common/finding";
import { listed } from "../common/wording";
import type { ActionConfig } from "../config/model";
import { orderFieldsIn } from "../config/table-design";
import { isOurs } from "../records/view-labels";

export const APPLY = 'Run "looker-writeback apply".';

export function partitionFilterMisfits({ mode, table }: ActionConfig, resource: TableResource | undefined): Finding[] {
  if (!mode.keepsEditLog || !resource?.requirePartitionFilter) return [];
  return [
    {
      problem: `${tableName(table)} requires a partition filter, and a record's edits can lie in any partition, so its views cannot be read.`,
      fix: "Turn require_partition_filter off.",
    },
  ];
}

/** Returns the names of a log's key and value columns that its view lacks. */
export function columnsNotIn(view: TableResource, action: ActionConfig, schema: Schema): string[] {
  const own = orderFieldsIn(action, schema);
  const shown = fieldsOf(view);
  return schema.filter((field) => !own.includes(field) && !findNamed(shown, field.name)).map(({ name }) => name);
}

/** A view that someone else made may leave columns out on purpose. */
export function viewMisfits(
  ref: TableRef,
  view: TableResource | undefined,
  action: ActionConfig,
  schema: Schema,
): Finding[] {
  if (!view) return [{ problem: `${tableName(ref)} does not exist.`, fix: APPLY }];
  const lacking = isOurs(view) ? columnsNotIn(view, action, schema) : [];
  return lacking.length > 0 ? [{ problem: `The view ${tableName(ref)} lacks ${listed(lacking)}.`, fix: APPLY }] : [];
}
