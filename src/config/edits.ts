import { findNamed } from "../bigquery/schema";
import { isKey } from "./declaration";
import type { ActionConfig, ColumnConfig } from "./model";
import type { Source } from "./sources";

// What follows from the declaration of `write: edit`.

/** Each is listed as one more action, `<name>-<operation>`. */
export type OperationName = ActionConfig["also"][number] | "review";

export function operationsOf({ also, approval }: ActionConfig): OperationName[] {
  return approval ? [...also, "review"] : also;
}

/** The actions that write to the same table, this one among them. */
export function actionsSharingTable(actions: readonly ActionConfig[], { table }: ActionConfig): ActionConfig[] {
  return actions.filter(
    ({ table: other }) =>
      other.dataset === table.dataset &&
      other.table === table.table &&
      (!other.project || !table.project || other.project === table.project),
  );
}

/** The value comes from a person or from Looker's data. Any other is set by every edit. */
export function isSupplied({ kind }: Source): boolean {
  return kind === "form" || kind === "cell" || kind === "param" || kind === "field";
}

/** A value that people type. */
export function isEditable(action: ActionConfig, { name, source }: ColumnConfig): boolean {
  return source.kind === "form" && !isKey(action, name);
}

/** The value only says who made an edit, or when, so it is no one's work. */
export function isStamp({ kind }: Source): boolean {
  return kind === "now" || kind === "user" || kind === "write_id";
}

/** Returns the names of those of `others` that `own` lacks, but for stamps. */
export function columnsBeyond(own: ColumnConfig[], others: ColumnConfig[]): string[] {
  return others.filter(({ name, source }) => !isStamp(source) && !findNamed(own, name)).map(({ name }) => name);
}

/** The form field in which a form remembers what it showed. In LookML it is a param, with one more for each column. */
export const SNAPSHOT_FIELD = "_seen";

export function snapshotParam(formName: string): string {
  return `${SNAPSHOT_FIELD}_${formName}`;
}

/** What the param of that name says of the clicked row. */
export const ROW_STATES = { stored: "stored", new: "new" };

/** As the value of the form field, it leaves the remembering to the params. It gives a removal something to confirm. */
export const SNAPSHOT_IN_PARAMS = "row";
