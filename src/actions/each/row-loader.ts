import { BigQueryError, isFailure } from "../../bigquery/errors";
import { RowBatch } from "../../bigquery/rows/row-batch";
import type { Row } from "../../bigquery/rows/row-layout";
import { tableName } from "../../bigquery/table-ref";
import type { BulkOptions, BulkWriter, RefusedRow } from "../../bigquery/write/bulk-writer";
import { ChangeWriter } from "../../bigquery/write/change-writer";
import { PendingWriter } from "../../bigquery/write/pending-writer";
import type { Table } from "../../bigquery/write/table";
import type { RowShape } from "../../columns/row-shape";
import { counted } from "../../common/wording";
import { changesInPlace } from "../../config/declaration";
import type { Send } from "../../looker/send";
import { withSaved } from "../bigquery-failures";
import type { Outcome } from "../outcome";
import type { ActionTable } from "../table";
import { BadRows } from "./bad-rows";
import { RowCopies, type SourceRow } from "./row-copies";
import { MAX_HELD_BYTES, MAX_HELD_ROWS, tooMuchToHold } from "./whole-result";

/** Takes the checked rows of one send to the table, and the bad ones to where they belong. */
export class RowLoader {
  readonly bad: BadRows;
  readonly options: BulkOptions;
  private readonly writer: BulkWriter;
  private readonly changes: boolean;
  private batch: RowBatch | undefined;
  private readonly spare: RowBatch[] = [];
  /** Only with a rejects table. */
  private readonly copies = new Map<RowBatch, RowCopies>();
  private held = { rows: 0, bytes: 0 };
  private committing = false;

  constructor(
    private readonly actionTable: ActionTable,
    private readonly table: Table,
    private readonly send: Send,
    deadline: number,
  ) {
    this.bad = new BadRows(actionTable, send, deadline);
    this.changes = changesInPlace(actionTable.action);
    this.options = {
      deadline,
      onRefused: (rows) => this.onRefused(rows),
      onDone: (batch) => this.spare.push(batch.cleared()),
    };
    this.writer = this.changes ? new ChangeWriter(table, this.options) : new PendingWriter(table, this.options);
  }

  /** Call `flush` when this is true, and before rows of another shape. */
  get full(): boolean {
    return this.batch?.full === true;
  }

  /** Returns what is wrong with the row, if it cannot be encoded. */
  add(shape: RowShape, values: Row, source: SourceRow): string | undefined {
    this.batch ??= this.emptyBatch(shape);
    try {
      this.batch.add(shape.row(values, this.send, source.number), source.number);
      this.copies.get(this.batch)?.add(source);
      return undefined;
    } catch (error) {
      if (isFailure(error, "too_large")) return `It is too large: ${error.message}.`;
      throw error;
    }
  }

  async flush(): Promise<void> {
    const { batch, held } = this;
    this.batch = undefined;
    if (!batch?.count || this.bad.dooms) return;
    held.rows += batch.count;
    held.bytes += batch.bytes.length;
    if (this.changes && (held.rows > MAX_HELD_ROWS || held.bytes > MAX_HELD_BYTES)) {
      throw tooMuchToHold("This action checks every row before it changes any");
    }
    await this.writer.add(batch);
  }

  async finish(): Promise<Outcome> {
    const { bad, writer } = this;
    if (bad.dooms) throw bad.refusal();
    await this.flush();
    const good = await writer.prepare();
    await bad.store();
    this.committing = true;
    if (good > 0) await writer.commit();
    if (writer.landed === 0 && bad.count > 0) throw bad.refusal();
    return { rows: writer.landed, rejected: bad.count || undefined };
  }

  /** The failure, with what was stored all the same. */
  explained(error: unknown): unknown {
    const { landed } = this.writer;
    const { rejects } = this.actionTable.action;
    const inDoubt = this.committing && error instanceof BigQueryError && error.inDoubt;
    if (landed === 0 && !inDoubt && this.bad.stored === 0) return error;
    let saved = `Nothing was saved to ${this.table.name}.`;
    if (this.changes && (landed > 0 || inDoubt)) {
      saved = `${landed} of ${counted(this.held.rows, "row")} landed${inDoubt ? ", and perhaps more" : ""}. Sending again is safe.`;
    } else if (inDoubt) {
      saved = `Either all the rows were saved or none. Look in ${this.table.name} before you send again.`;
    }
    const kept =
      rejects && this.bad.stored > 0 ? ` ${tableName(rejects)} holds ${counted(this.bad.stored, "bad row")}.` : "";
    return withSaved(error, saved + kept);
  }

  close(): void {
    this.writer.close();
    this.bad.close();
  }

  private emptyBatch({ layout }: RowShape): RowBatch {
    const spare = this.spare.pop();
    const batch = spare?.layout === layout ? spare : new RowBatch(layout);
    if (spare && spare !== batch) this.copies.delete(spare);
    if (this.actionTable.action.rejects && !this.copies.has(batch)) this.copies.set(batch, new RowCopies());
    this.copies.get(batch)?.clear();
    return batch;
  }

  private sourceOf(number: number): SourceRow {
    for (const copies of this.copies.values()) {
      const row = copies.find(number);
      if (row) return row;
    }
    return { number, fields: [], cells: [] };
  }

  private async onRefused(rows: RefusedRow[]): Promise<void> {
    for (const { origin, message } of rows)
      await this.bad.add(this.sourceOf(origin), `BigQuery refused it for ${this.table.name}: ${message}`);
    if (this.bad.dooms) throw this.bad.refusal();
    // Changes land as they go, and rejects are stored first.
    if (this.committing) await this.bad.store();
  }
}
