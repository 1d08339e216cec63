import { BigQueryError } from "../../bigquery/errors";
import type { RowLayout } from "../../bigquery/rows/row-layout";
import type { Table } from "../../bigquery/write/table";
import type { ActionConfig } from "../../config/model";
import { withSaved } from "../bigquery-failures";

/** The attempts to store one row, and whether one of them may have landed unanswered. */
export class RowAppend {
  private inDoubt = false;

  constructor(
    private readonly action: ActionConfig,
    private readonly table: Table,
    private readonly deadline: number,
  ) {}

  async attempt(layout: RowLayout, row: Uint8Array): Promise<void> {
    const exactlyOnce = this.action.delivery === "exactly_once";
    try {
      await this.table.writeRow(layout, row, exactlyOnce, this.deadline);
    } catch (error) {
      this.inDoubt ||= error instanceof BigQueryError && error.inDoubt;
      // Another attempt could add a second row, and a Refusal is not tried again.
      throw this.inDoubt && exactlyOnce ? this.explained(error) : error;
    }
  }

  async attemptAll(layout: RowLayout, rows: Uint8Array[]): Promise<void> {
    await Promise.all(rows.map((row) => this.attempt(layout, row)));
  }

  /** A failure, with the table's name and what may have been stored. */
  explained(error: unknown): unknown {
    const { action, table } = this;
    if (!this.inDoubt) return table.named(error);
    const advice =
      action.write === "append" ? `Look in ${table.name} before you send it again.` : "Sending it again is safe.";
    return withSaved(table.named(error), `The row may or may not have been saved. ${advice}`);
  }
}
