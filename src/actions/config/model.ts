import type { ColumnType } from "../../bigquery/schema";
import type { TableRef } from "../../bigquery/table-ref";

export const SEND_SOURCES = ["now", "row_count", "plan.id", "plan.title", "plan.url", "write_id"] as const;

/** Where a column's value comes from. */
export type Source =
  | { kind: "form" | "cell" | (typeof SEND_SOURCES)[number] }
  | { kind: "user" | "param" | "field"; name: string }
  | { kind: "constant"; value: string | null };

export interface Option {
  value: string;
  label: string;
}

/** Keeps the options whose `column` equals what `source` gives. */
export interface Match {
  column: string;
  source: { kind: "cell" } | { kind: "form" | "user" | "param"; name: string };
}

export interface OptionTable {
  table: TableRef;
  value: string;
  label?: string;
  match: Match[];
}

/** Values are the text that was written, in machine spelling. Lists and maps are JSON text. */
export interface ColumnConfig {
  name: string;
  source: Source;
  type?: ColumnType;
  label?: string;
  description?: string;
  required?: boolean;
  default?: string;
  input?: "text" | "textarea" | "select";
  options?: Option[] | OptionTable;
  min?: string;
  max?: string;
  pattern?: string;
}

export type Trigger = "query" | "cell" | "dashboard" | "lookml";

export interface ActionConfig {
  name: string;
  label: string;
  description?: string;
  table: TableRef;
  /** With no slash at either end. */
  path: string;
  triggers: Trigger[];
  tags: string[];
  rows: "once" | "each";
  write: "append" | "upsert" | "delete";
  key: string[];
  delivery: "at_least_once" | "exactly_once";
  allow: { attribute: string; patterns: string[] }[];
  trustWebhookToken: boolean;
  atRowLimit: "refuse" | "accept";
  schema: "fixed" | "grow";
  extraFields: "refuse" | "ignore";
  rejects?: TableRef;
  partitionBy?: { column: string; unit: "hour" | "day" | "month" | "year" };
  clusterBy: string[];
  iceberg?: { connection: string; storageUri: string };
  /** Empty with `rows: once`: every column of the table is a form field. */
  columns: ColumnConfig[];
}

export interface HubConfig {
  label: string;
  /** The only origins that results are downloaded from. */
  lookerOrigins: string[];
  timeZone: string;
  locale?: string;
  downloadSilenceMs: number;
  maxBytesBilled?: number;
  privateListing: boolean;
  actions: ActionConfig[];
}

/** Keys and list positions, from the top of the file. */
export type ConfigPath = (string | number)[];

export interface Mistake {
  path: ConfigPath;
  message: string;
}

/** One or more mistakes, each on a line that starts with `file:line:`. */
export class ConfigError extends Error {
  override readonly name = "ConfigError";
}
