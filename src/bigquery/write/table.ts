import { within } from "../../common/clock";
import type { MemoryBudget } from "../../common/memory-budget";
import { waitFor } from "../../common/time-split";
import { asBigQueryError, BigQueryError, noAnswer, SCHEMA_PERMISSION } from "../errors";
import { type RetryCounts, retryingRead } from "../retry";
import type { RowLayout } from "../rows/row-layout";
import type { Schema } from "../schema";
import { type ApiField, fieldFromApi, retypedIn } from "../schema";
import { type TableAddress, tablePath } from "../table-ref";
import type { WritableTable } from "./appender";
import { type Connection, FULL_VIEW } from "./grpc/connection";
import { OffsetSender } from "./offset-sender";
import { RowQueue } from "./row-queue";
import { DefaultStreamSender } from "./senders";

const WRITE_PERMISSION = "bigquery.tables.updateData";

/** Layouts go out of use when the schema changes. Past this many, the idle ones are dropped. */
const MAX_QUEUES = 32;

/** How long a schema that was read for a write spares that write a second read. */
const VOUCHED_MS = 2000;

interface SchemaRead {
  schema: Promise<Schema>;
  deadline: number;
}

/** One table: its schema as last read, and the queues that write single rows to it. */
export class Table implements WritableTable {
  readonly path: string;
  private known: { schema: Schema; readAt: number } | undefined;
  private reading: SchemaRead | undefined;
  private vouchedUntil = 0;
  /** The schema that each layout was last found to fit. */
  private readonly fits = new WeakMap<RowLayout, Schema>();
  private readonly queues = new Map<string, RowQueue>();

  constructor(
    readonly connection: Connection,
    private readonly budget: MemoryBudget,
    readonly address: TableAddress,
    /** As the user wrote it. */
    readonly name: string,
  ) {
    this.path = tablePath(address);
  }

  /** The schema, if it was read within `maxAgeMs`. */
  cachedSchema(maxAgeMs = Infinity): Schema | undefined {
    const { known } = this;
    return known && this.connection.clock.now() - known.readAt < maxAgeMs ? known.schema : undefined;
  }

  /** Reads the schema now. Simultaneous callers share one read, and each keeps its own deadline. */
  async readSchema(deadline: number): Promise<Schema> {
    const { clock } = this.connection;
    for (;;) {
      this.reading ??= { deadline, schema: this.fetchSchema(deadline).finally(() => (this.reading = undefined)) };
      const shared = this.reading;
      if (shared.deadline === deadline) return shared.schema;
      try {
        return await waitFor(
          "queries",
          within(clock, deadline - clock.now(), shared.schema, () => noAnswer({ table: this.name })),
        );
      } catch (error) {
        const outOfTime = error instanceof BigQueryError && (error.kind === "transient" || error.kind === "not_found");
        if (!outOfTime || shared.deadline > deadline || clock.now() >= deadline) throw error;
      }
    }
  }

  /** Reads the schema by itself, with its own idea of what is worth a retry. */
  fetchSchema(deadline: number, retries?: RetryCounts): Promise<Schema> {
    return waitFor(
      "queries",
      retryingRead(this.connection.clock, { deadline, retries }, (timeoutMs) => this.askForSchema(timeoutMs)),
    );
  }

  vouchForSchema(): void {
    this.vouchedUntil = this.connection.clock.now() + VOUCHED_MS;
  }

  async recheckSchema(timeoutMs: number): Promise<void> {
    const vouched = this.connection.clock.now() < this.vouchedUntil;
    this.vouchedUntil = 0;
    if (!vouched) await this.askForSchema(timeoutMs);
  }

  requireFit(layout: RowLayout): void {
    const schema = this.known?.schema;
    if (!schema || this.fits.get(layout) === schema) return;
    const retyped = retypedIn(schema, layout.fields);
    if (retyped) throw new BigQueryError("schema", `${retyped.name} has another type now`);
    this.fits.set(layout, schema);
  }

  readonly onSchema = (fields: ApiField[]): Schema => {
    const fresh = fields.map(fieldFromApi);
    const same = this.known && JSON.stringify(this.known.schema) === JSON.stringify(fresh);
    this.known = { schema: this.known && same ? this.known.schema : fresh, readAt: this.connection.clock.now() };
    return this.known.schema;
  };

  /** Resolves when BigQuery has acknowledged the encoded rows, which land whole or not at all. Pass a failure through `named`. */
  writeRows(layout: RowLayout, rows: Uint8Array[], exactlyOnce: boolean, deadline: number): Promise<void> {
    return this.queueFor(layout, exactlyOnce).write(rows, deadline);
  }

  /** A failure to write, naming this table unless it names another. */
  named(error: unknown): unknown {
    return error instanceof BigQueryError
      ? error.with({ table: this.name, permission: WRITE_PERMISSION, ...error.details })
      : error;
  }

  readonly nameInError = (error: unknown): never => {
    throw this.named(error);
  };

  close(): void {
    for (const queue of this.queues.values()) queue.close();
  }

  private async askForSchema(timeoutMs: number): Promise<Schema> {
    const request = { name: `${this.path}/streams/_default`, view: FULL_VIEW };
    const { tableSchema } = await this.connection.call("GetWriteStream", request, timeoutMs).catch((error: unknown) => {
      throw asBigQueryError(error).with({ inDoubt: false, table: this.name, permission: SCHEMA_PERMISSION });
    });
    if (!tableSchema?.fields?.length)
      throw new BigQueryError("refused", "the table has no columns", { table: this.name });
    return this.onSchema(tableSchema.fields);
  }

  /** A call is tied to its descriptor, so each layout has its own. */
  private queueFor(layout: RowLayout, exactlyOnce: boolean): RowQueue {
    const key = exactlyOnce ? `once ${layout.signature}` : layout.signature;
    let queue = this.queues.get(key);
    if (queue) return queue;
    for (const [oldKey, old] of this.queues.size >= MAX_QUEUES ? this.queues : []) {
      if (!old.idle) continue;
      old.close();
      this.queues.delete(oldKey);
    }
    const sender = exactlyOnce ? new OffsetSender(this, layout) : new DefaultStreamSender(this, layout);
    queue = new RowQueue(sender, this.connection.clock, this.budget);
    this.queues.set(key, queue);
    return queue;
  }
}
