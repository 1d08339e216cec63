import { asBigQueryError, type BigQueryError, type Settlement } from "../errors";
import { retrying } from "../retry";
import type { RowLayout } from "../rows/row-layout";
import { Appender, type WritableTable } from "./appender";
import type { Connection } from "./grpc/connection";
import { createStream, type Failure, type Request, type Sender, type Verdict } from "./senders";

/** One committed stream. */
class Stream {
  /** The offset of the next new request. */
  next = 0;
  /** How many rows are known to be stored. */
  acknowledged = 0;
  /** A request that was given up may yet reach BigQuery, and would land if new rows filled the gap before it. */
  hasStraggler = false;
  private finalLength: number | undefined;

  constructor(
    private readonly connection: Connection,
    readonly appender: Appender,
  ) {}

  /** It must take no new rows, and has none left to repeat. */
  get isSpent(): boolean {
    return this.hasStraggler && this.next === this.acknowledged;
  }

  /** Ends the stream, so that its length stays true. */
  async finalize(timeoutMs: number): Promise<number> {
    const request = { name: this.appender.stream };
    this.finalLength ??= (await this.connection.call("FinalizeWriteStream", request, timeoutMs)).rowCount ?? 0;
    return this.finalLength;
  }
}

/** One request's place in a stream. */
interface Placement {
  stream: Stream;
  offset: number;
  /** Some attempt went unanswered. */
  inDoubt: boolean;
  /** It is known not to be stored, and another request may have its offset by now. */
  givenUp: boolean;
}

const STORED: Verdict = { kind: "stored" };
const OVERTAKEN: Verdict = { kind: "overtaken" };

function mayPass({ kind }: BigQueryError): boolean {
  return kind === "transient" || kind === "unauthenticated";
}

/**
 * Exactly once: each request names its offset in a committed stream, so BigQuery recognises a repeat. No request lands
 * unless all before it have, so the first failure decides for those behind it.
 */
export class OffsetSender implements Sender {
  private stream: Stream | undefined;
  private readonly placements = new WeakMap<Request, Placement>();

  constructor(
    private readonly table: WritableTable,
    private readonly layout: RowLayout,
  ) {}

  get isOpen(): boolean {
    return this.stream?.appender.isOpen === true && !this.stream.isSpent;
  }

  async open(timeoutMs: number): Promise<void> {
    const { table, layout } = this;
    if (this.stream?.isSpent) this.dropStream();
    this.stream ??= new Stream(
      table.connection,
      new Appender(table, await createStream(table, "committed", timeoutMs), layout),
    );
    await this.stream.appender.open(timeoutMs);
  }

  async send(request: Request, timeoutMs: number): Promise<void> {
    const placement = this.placements.get(request) ?? this.place(request);
    const { stream, offset } = placement;
    try {
      await stream.appender.append(request.rows, timeoutMs, offset);
    } catch (caught) {
      const error = asBigQueryError(caught);
      if (error.kind !== "offset_exists" || !placement.inDoubt || error.inDoubt) {
        placement.inDoubt ||= error.inDoubt;
        throw error;
      }
    }
    stream.acknowledged = offset + request.rows.length;
  }

  async review(failures: Failure[], timeoutMs: number): Promise<Verdict[]> {
    const all = failures.map(({ request }) => this.placements.get(request) as Placement);
    const { stream } = all[0] as Placement;
    // A later request's success vouches for those before it.
    const landed = all.filter(({ offset }) => offset < stream.acknowledged).length;
    const [open, first] = [all.slice(landed), failures[landed]];
    return [
      ...all.slice(0, landed).map(() => STORED),
      ...(first ? await this.verdictsOn(open, first.error, timeoutMs) : []),
    ];
  }

  close(): void {
    // The stream outlives the call, unless its end is unknown.
    if (this.stream?.next !== this.stream?.acknowledged) this.dropStream();
    this.stream?.appender.close();
  }

  private place(request: Request): Placement {
    const stream = this.stream as Stream;
    const placement = { stream, offset: stream.next, inDoubt: false, givenUp: false };
    stream.next += request.rows.length;
    this.placements.set(request, placement);
    request.settlement = this.settlementOf(placement);
    return placement;
  }

  private settlementOf(placement: Placement): Settlement {
    const { stream, offset } = placement;
    const findOut = async (timeoutMs: number): Promise<boolean> => {
      const length =
        placement.givenUp || stream.acknowledged > offset ? stream.acknowledged : await stream.finalize(timeoutMs);
      return length > offset && !placement.givenUp;
    };
    return (deadline) => retrying(this.table.connection.clock, { deadline, retries: { not_found: 0 } }, findOut);
  }

  /** `error` is that of the first of `open`. */
  private async verdictsOn(open: Placement[], error: BigQueryError, timeoutMs: number): Promise<Verdict[]> {
    const refusedAt = open.findIndex(({ inDoubt }) => !inDoubt);
    const doubted = refusedAt < 0 ? open : open.slice(0, refusedAt);
    const unstored = open.slice(doubted.length);
    for (const placement of unstored) placement.givenUp = true;
    const [{ stream }] = open as [Placement];
    stream.hasStraggler ||= unstored.some(({ inDoubt }) => inDoubt);
    stream.next = unstored[0]?.offset ?? stream.next;

    if (doubted.length === 0) {
      const verdict: Verdict = { kind: "failed", error: this.afterRefusal(error, stream), unstored: true };
      if (stream.hasStraggler) this.dropStream();
      return [verdict, ...unstored.slice(1).map(() => OVERTAKEN)];
    }
    const mustRepeat = mayPass(error);
    const verdicts = mustRepeat
      ? doubted.map((): Verdict => ({ kind: "repeat", error }))
      : await this.byLength(doubted, error, timeoutMs);
    return [...verdicts, ...unstored.map(() => OVERTAKEN)];
  }

  /** The rows were not stored. If the stream is the cause, another attempt on a new one will do. */
  private afterRefusal(error: BigQueryError, { acknowledged }: Stream): BigQueryError {
    if (mayPass(error) || error.kind === "rows" || error.kind === "denied" || error.kind === "schema") return error;
    this.dropStream();
    // How the service reports an expired stream is not documented, so any refusal on a used one gets a second try.
    return acknowledged > 0 || error.kind !== "refused" ? error.as("transient") : error;
  }

  /** A refusal says nothing of an attempt that went unanswered, but the stream's final length does. */
  private async byLength(doubted: Placement[], error: BigQueryError, timeoutMs: number): Promise<Verdict[]> {
    const [{ stream }] = doubted as [Placement];
    let length: number;
    try {
      length = await stream.finalize(timeoutMs);
    } catch (caught) {
      const problem = asBigQueryError(caught);
      if (problem.kind === "transient") return doubted.map(() => ({ kind: "repeat", error: problem }));
      this.dropStream();
      return doubted.map(() => ({ kind: "failed", error: error.as("stream_gone", { inDoubt: true }) }));
    }
    this.dropStream();
    return doubted.map(({ offset }, at) => {
      if (length > offset) return STORED;
      return at > 0
        ? OVERTAKEN
        : { kind: "failed", error: error.kind === "rows" ? error : error.as("transient"), unstored: true };
    });
  }

  private dropStream(): void {
    this.stream?.appender.close();
    this.stream = undefined;
  }
}
