import { RowBatch } from "../../bigquery/rows/row-batch";
import { RowLayout } from "../../bigquery/rows/row-layout";
import { findNamed } from "../../bigquery/schema";
import { type TableRef, tableName } from "../../bigquery/table-ref";
import { typeName } from "../../bigquery/type-names";
import type { BulkOptions } from "../../bigquery/write/bulk-writer";
import { PendingWriter } from "../../bigquery/write/pending-writer";
import { type Json, stringifyJson, textOf } from "../../common/json";
import { misconfigured, Refusal } from "../../common/refusal";
import { clipped, sentence } from "../../common/wording";
import { REJECT_FIELDS } from "../../config/table-design";
import type { Send } from "../../looker/send";
import type { ActionTable } from "../table";
import { TableGrower } from "../table/grow";
import type { SourceRow } from "./row-copies";

const MAX_NAMED = 5;
/** After a row that fails the whole send, this many more are read in search of other bad rows. */
const SEARCHED_ROWS = 2000;

/** A row of this size, with its reason, still fits one request. */
const MAX_ROW_JSON_BYTES = 8 * 1024 * 1024;
const MAX_REASON = 100_000;
/** This much is kept of a larger row. A character takes up to six bytes in JSON. */
const KEPT_CHARACTERS = 512 * 1024;
const CUT_SHORT = " The row is too large to keep whole, so its long values are cut short.";

function jsonOf({ fields, cells }: SourceRow): { json: string; whole: boolean } {
  const written = (kept: (cell: Json) => Json): string =>
    stringifyJson(new Map(fields.map((field, place) => [field.name, kept(cells[place] ?? null)])));
  const json = written((cell) => cell);
  if (Buffer.byteLength(json) <= MAX_ROW_JSON_BYTES) return { json, whole: true };
  const most = Math.floor(KEPT_CHARACTERS / fields.length);
  return { json: written((cell) => (textOf(cell).length > most ? clipped(textOf(cell), most) : cell)), whole: false };
}

interface RejectStream {
  table: string;
  writer: PendingWriter;
  batch: RowBatch;
}

/** The rows of a send that cannot be stored: named in its refusal, or kept in the action's rejects table. */
export class BadRows {
  count = 0;
  private readonly named: { number: number; reason: string }[] = [];
  private stream: RejectStream | undefined;

  constructor(
    private readonly actionTable: ActionTable,
    private readonly send: Send,
    private readonly limits: Pick<BulkOptions, "deadline" | "share">,
  ) {}

  get failsSend(): boolean {
    return this.count > 0 && !this.actionTable.action.rejects;
  }

  /** Says whether the send has failed, and reading on past row `number` would add little to the message. */
  shouldStopReading(number: number): boolean {
    return this.failsSend && (this.count > MAX_NAMED || number > (this.named[0]?.number ?? 0) + SEARCHED_ROWS);
  }

  async add(source: SourceRow, reason: string): Promise<void> {
    const { number } = source;
    if (this.count < MAX_NAMED) this.named.push({ number, reason });
    this.count++;
    const { rejects, name } = this.actionTable.action;
    if (!rejects) return;
    this.stream ??= await this.open(rejects);
    const { stream, send } = this;
    const { json, whole } = jsonOf(source);
    const why = `${clipped(reason, MAX_REASON).toWellFormed()}${whole ? "" : CUT_SHORT}`;
    stream.batch.add([send.micros, send.writeId, name, number, why, json], number);
    if (stream.batch.full) await this.flush(stream);
  }

  /** Resolves when the rejects table has accepted the rows so far, which are not visible yet. */
  async offer(): Promise<void> {
    if (!this.stream) return;
    await this.flush(this.stream);
    await this.stream.writer.drain();
  }

  /** Makes the rejects visible. */
  async store(): Promise<void> {
    if (!this.stream) return;
    const { writer, table } = this.stream;
    await this.flush(this.stream);
    const rows = await writer.prepare();
    await writer.commit().finally(() => {
      const written = { table, rows, landed: writer.landed, inDoubt: writer.inDoubt };
      this.send.receipt.noteRejects(written, tableName(this.actionTable.action.table));
    });
    this.close();
  }

  close(): void {
    this.stream?.writer.close();
    this.stream = undefined;
  }

  refusal(): Refusal {
    const rows = this.named
      .toSorted((one, other) => one.number - other.number)
      .map(({ number, reason }) => `Row ${number}: ${sentence(clipped(reason, 600))}`);
    const more = this.count > MAX_NAMED ? " There are more." : "";
    return new Refusal("invalid_values", `${rows.join(" ")}${more} Correct the query or its data, and send again.`, {
      detail: "bad rows",
    });
  }

  private async flush(stream: RejectStream): Promise<void> {
    const { batch } = stream;
    if (batch.count === 0) return;
    stream.batch = new RowBatch(batch.layout);
    await stream.writer.add(batch);
  }

  private async open(ref: TableRef): Promise<RejectStream> {
    const { actionTable, limits } = this;
    const { deadline } = limits;
    const table = await actionTable.services.bigquery.table(ref, deadline);
    const grower =
      actionTable.action.schema === "grow" ? new TableGrower(table, actionTable.services.bigquery) : undefined;
    const schema = await (grower ? grower.ensure(REJECT_FIELDS, deadline) : table.fetchSchema(deadline));
    const columns = REJECT_FIELDS.map((wanted) => {
      const field = findNamed(schema, wanted.name);
      if (field && [wanted.type, wanted.type.replace("JSON", "STRING")].includes(typeName(field))) return { field };
      throw misconfigured(
        `The rejects table ${table.name} needs a column ${wanted.name} of type ${wanted.type}. Run "looker-writeback apply".`,
      );
    });
    const writer = new PendingWriter(table, {
      ...limits,
      lagging: grower?.lagging,
      async onRefused([first]) {
        const message = `Row ${first?.origin} is bad, and the rejects table ${table.name} refused it too: ${sentence(first?.message ?? "")} Correct it and send again.`;
        throw new Refusal("bigquery_failed", message, { detail: `${table.name} refused a row` });
      },
    });
    return { table: table.name, writer, batch: new RowBatch(new RowLayout(columns)) };
  }
}
