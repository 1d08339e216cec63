import type { TableResource } from "../bigquery/rest/table-admin";

/**
 * The label that marks a view as ours to update. An earlier version updates only `current_view`, so it leaves the views
 * of a table of edits alone.
 */
export const LABELS = {
  append: "current_view",
  edit: "edit_view",
  moved: "edit_view_of_moved_table",
  effective: "effective_view",
  decisions: "decisions_view",
};

export function isOurs({ labels }: TableResource): boolean {
  return Object.values(LABELS).includes(labels?.looker_writeback ?? "");
}
