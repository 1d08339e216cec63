import type { ColumnType } from "../bigquery/schema";
import type { TableRef } from "../bigquery/table-ref";
import type { Expression } from "../tabular/compute";
import type { CamelCased } from "./reading/camel-case";
import type { WrittenAction, WrittenColumn, WrittenHub } from "./shape";
import type { Source } from "./sources";
import type { WriteMode } from "./write-modes";

export interface Option {
  value: string;
  label: string;
}

/** Keeps the options whose `column` equals what `source` gives. */
export interface Match {
  column: string;
  source:
    | { kind: "cell" }
    | { kind: "form" | "user" | "param"; name: string }
    | { kind: "constant"; value: string | null };
}

export interface OptionTable {
  table: TableRef;
  value: string;
  /** The columns that make the text shown. With none, the value is shown. */
  label: string[];
  match: Match[];
}

export type Allow = { attribute: string; patterns: string[] }[];

export type NotifyEvent = "proposed" | "decided" | "saved";

export interface Notify {
  /** The name of the environment variable that holds the URL. */
  webhook: string;
  events: NotifyEvent[];
}

export interface Lock {
  table: TableRef;
  /** `column` is the lock table's. It must equal the record's column `own`, or a constant. */
  match: ({ column: string; own: string } | { column: string; constant: string | null })[];
  message?: string;
}

/** This type has every key of shape.ts as it was written, except those that are converted. */
type WithConverted<Written, Converted> = Omit<CamelCased<Written>, keyof Converted> & Converted;

/** Values are the text that was written, in machine spelling. Lists and maps are JSON text. */
export type ColumnConfig = WithConverted<
  Omit<WrittenColumn, "from" | "value" | "compute">,
  {
    name: string;
    source: Source;
    /** Its source is written as `new_id`. It is a form field, which the hub fills if it is left blank. */
    newId?: boolean;
    type?: ColumnType;
    default?: string;
    input?: "text" | "textarea" | "select";
    options?: Option[] | OptionTable;
  }
>;

/** A column that is stored nowhere. `compute` is its expression as it was written. */
export interface ComputedColumn
  extends Pick<ColumnConfig, "name" | "label" | "description" | "percent" | "min" | "max"> {
  compute: string;
  expression: Expression;
  type: ColumnType;
}

export type ActionConfig = WithConverted<
  Omit<WrittenAction, "lock">,
  {
    label: string;
    table: TableRef;
    /** The abilities of the action's `write`. */
    mode: WriteMode;
    /** The columns that hold a user's email, whether this action fills them with it or one that shares its records. */
    emailColumns: string[];
    /** The route's prefix, with no slash at either end. */
    path: string;
    allow: Allow;
    accessFilter: { column: string; attribute: string }[];
    locks: Lock[];
    sort: { column: string; descending: boolean }[];
    records?: { table: TableRef; show: string[] };
    approval?: { allow: Allow };
    notify?: Notify;
    rejects?: TableRef;
    partitionBy?: { column: string; unit: "hour" | "day" | "month" | "year" };
    iceberg?: { connection: string; storageUri: string };
    /** If this is empty with `rows: once`, every column of the table is a form field. */
    columns: ColumnConfig[];
    /** These are not among `columns`. Each comes after those that it names. */
    computed: ComputedColumn[];
  }
>;

export interface EnvironmentConfig {
  name: string;
  /** The flags of `deploy`, by name. A switch that is off is absent. */
  flags: ReadonlyMap<string, string | true>;
  /** Maps a table's name in this environment to the table as the file names it. */
  writtenAs: ReadonlyMap<string, TableRef>;
}

export type HubConfig = WithConverted<
  WrittenHub,
  {
    /** Every name under `environments`. */
    environments: string[];
    /** The chosen environment. Its datasets and `looker_url` are in place already. */
    environment?: EnvironmentConfig;
    /** The only origins that results are downloaded from. */
    lookerOrigins: string[];
    timeZone: string;
    downloadSilenceMs: number;
    maxBytesBilled?: number;
    actions: ActionConfig[];
  }
>;
