import { BigQueryError } from "../../bigquery/errors";
import type { RowLayout } from "../../bigquery/rows/row-layout";
import type { Table } from "../../bigquery/write/table";
import type { ActionConfig } from "../../config/model";
import { withSaved } from "../bigquery-failures";

/** The attempts to store one row, or several as one unit, and whether one of them may have landed unanswered. */
export class RowAppend {
  private inDoubt = false;
  private rows = 1;

  constructor(
    private readonly action: ActionConfig,
    private readonly table: Table,
    private readonly deadline: number,
  ) {}

  attempt(layout: RowLayout, row: Uint8Array): Promise<void> {
    return this.attemptAll(layout, [row]);
  }

  /**
   * Each row is one result of `layout.encode`. They land whole or not at all. If BigQuery refuses some, the failure's
   * kind is "rows", and its `details.rowErrors` count from the first of `rows`.
   */
  async attemptAll(layout: RowLayout, rows: Uint8Array[]): Promise<void> {
    this.rows = rows.length;
    const exactlyOnce = this.action.delivery === "exactly_once";
    try {
      await this.table.writeRows(layout, rows, exactlyOnce, this.deadline);
    } catch (error) {
      this.inDoubt ||= error instanceof BigQueryError && error.inDoubt;
      // Another attempt could add a second row, and a Refusal is not tried again.
      throw this.inDoubt && exactlyOnce ? this.explained(error) : error;
    }
  }

  /** A failure, with the table's name and what may have been stored. */
  explained(error: unknown): unknown {
    const { action, table } = this;
    if (!this.inDoubt) return table.named(error);
    const advice =
      action.write === "append" ? `Look in ${table.name} before you send it again.` : "Sending it again is safe.";
    const doubt = this.rows > 1 ? "Either all the rows were saved or none." : "The row may or may not have been saved.";
    return withSaved(table.named(error), `${doubt} ${advice}`);
  }
}
