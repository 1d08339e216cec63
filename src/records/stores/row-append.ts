import { asBigQueryError } from "../../bigquery/errors";
import type { RowLayout } from "../../bigquery/rows/row-layout";
import type { Table } from "../../bigquery/write/table";
import type { ActionConfig } from "../../config/model";
import type { Send } from "../../looker/send";

/** Stores one row, or several as one unit, and notes the outcome in the delivery's receipt. */
export class RowAppend {
  constructor(
    private readonly action: ActionConfig,
    private readonly table: Table,
    private readonly send: Send,
    private readonly deadline: number,
  ) {}

  attempt(layout: RowLayout, row: Uint8Array): Promise<void> {
    return this.attemptAll(layout, [row]);
  }

  /**
   * Each row is one result of `layout.encode`. They land whole or not at all. If BigQuery refuses some, the failure's
   * kind is "rows", and its `details.rowErrors` count from the first of `rows`. Pass a failure through `table.named`.
   */
  async attemptAll(layout: RowLayout, rows: Uint8Array[]): Promise<void> {
    const { action, table, deadline } = this;
    const { receipt, times } = this.send;
    if (receipt.mustSettle && (await times.during("appends", receipt.settle(deadline)))) return;
    const tally = {
      table: table.name,
      rows: rows.length,
      landed: 0,
      inDoubt: false,
      changes: action.mode.changesInPlace,
    };
    times.begin("appends");
    try {
      await table.writeRows(layout, rows, action.delivery === "exactly_once", deadline);
    } catch (error) {
      const { inDoubt, details } = asBigQueryError(error);
      receipt.note({ ...tally, inDoubt, settle: details.settle });
      throw error;
    } finally {
      times.end("appends");
    }
    tally.landed = rows.length;
    receipt.note(tally);
  }
}
