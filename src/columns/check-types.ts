// The package's public types for checks. They import nothing, so a user's compiler need not follow the hub's own.

/**
 * INT64 is a number, or a bigint past 2^53. FLOAT64 is a number and BOOL a boolean.
 * NUMERIC, dates and times are strings, as are the numbers inside a STRUCT or a list.
 */
export type CheckedValue = null | boolean | number | bigint | string | CheckedValue[] | CheckedRow;
/** A row that has passed the declared rules, by column name. */
export type CheckedRow = { [column: string]: CheckedValue };

export interface CheckContext {
  action: string;
  /** User attributes, LookML params and the clicked cell's `value`. */
  params: Record<string, string>;
}

/** A check returns nothing to accept the row. To refuse it, it returns messages by column, or one for the whole row. */
export type CheckResult<Checked> = { [Column in keyof Checked]?: string } | string | undefined;

/** The type is declared as a method, so that a check with its own row type fits among the others. */
export type Check<Checked = CheckedRow> = {
  check(row: Checked, context: CheckContext): CheckResult<Checked> | Promise<CheckResult<Checked>>;
}["check"];
