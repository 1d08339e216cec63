export type FailureKind =
  /** Likely to pass by itself. */
  | "transient"
  | "unauthenticated"
  /** No permission, or no such table: the Write API does not tell them apart. */
  | "denied"
  | "not_found"
  /** A quota is used up, and trying again soon will not help. */
  | "quota"
  | "no_billing"
  /** A query would cost more than the hub's own cap. */
  | "over_cap"
  /** A query's job has failed for a passing cause. Only a new job can succeed. */
  | "job_failed"
  /** The rows name a column that the table does not have. */
  | "schema"
  /** Some rows are bad, and none of the request was stored. */
  | "rows"
  | "offset_exists"
  | "offset_gap"
  | "stream_gone"
  | "already_committed"
  /** Someone else created or changed it first. */
  | "conflict"
  /** The hub's own queue is full. */
  | "busy"
  | "too_large"
  | "refused";

export interface RowError {
  /** From 0, within the rows that the caller gave. */
  index: number;
  message: string;
}

interface FailureDetails {
  /** The rows may have been stored all the same. */
  inDoubt?: boolean;
  /** No answer came at all. */
  silent?: boolean;
  rowErrors?: RowError[];
  /** How many rows were too large together. */
  rows?: number;
  /** As the user wrote it. */
  table?: string;
  /** The permission that the failed call needs. */
  permission?: string;
}

export class BigQueryError extends Error {
  constructor(
    readonly kind: FailureKind,
    message: string,
    readonly details: FailureDetails = {},
  ) {
    super(message);
  }

  get inDoubt(): boolean {
    return this.details.inDoubt === true;
  }

  /** A copy that says more. One error can reach many callers, so it is never changed. */
  with(details: FailureDetails): BigQueryError {
    return new BigQueryError(this.kind, this.message, { ...this.details, ...details });
  }
}

export function asBigQueryError(error: unknown): BigQueryError {
  if (error instanceof BigQueryError) return error;
  return new BigQueryError("refused", error instanceof Error ? error.message : String(error));
}

export function isFailure(error: unknown, ...kinds: FailureKind[]): error is BigQueryError {
  return error instanceof BigQueryError && kinds.includes(error.kind);
}

export function noAnswer(details?: FailureDetails): BigQueryError {
  return new BigQueryError("transient", "no answer came in time", { silent: true, ...details });
}

/** Names the table and the permission on an error that does not yet. */
export function namingTable(table: string, permission: string): (error: unknown) => never {
  return (error) => {
    throw error instanceof BigQueryError ? error.with({ table, permission, ...error.details }) : error;
  };
}

export const SCHEMA_PERMISSION = "bigquery.tables.get";
