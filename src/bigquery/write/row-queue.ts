import type { Clock } from "../../common/clock";
import type { MemoryBudget } from "../../common/memory-budget";
import { asBigQueryError, BigQueryError, type FailureKind, noAnswer } from "../errors";
import { ANSWER_MS, Retry } from "../retry";
import { MAX_ROW_BYTES, tooLarge } from "../rows/row-layout";
import { COPIES_IN_FLIGHT } from "./appender";
import { IDLE_MS } from "./grpc/channel";
import { type Flight, nextFlight, refuseNamed, type Unit } from "./queued-rows";
import type { Failure, Sender } from "./senders";

const MAX_UNITS = 2000;
const MAX_BYTES = 32 * 1024 * 1024;
/** Past either, units wait and share a later request. */
const MAX_IN_FLIGHT = { requests: 128, bytes: 8 * 1024 * 1024 };

/** The requests that are sent until all are answered, or until one fails and the rest are answered. */
interface Round {
  unanswered: Set<Flight>;
  bytes: number;
  /** In the order in which they were sent. */
  failures: (Failure<Flight> & { place: number })[];
  sent: number;
  end(): void;
}

/**
 * Writes small units of rows for many callers. Units that arrive together share a request, and a request does not wait
 * for the answer to the one before. A unit lands whole or not at all, and its caller gets its outcome by its own deadline.
 */
export class RowQueue {
  private waiting: Unit[] = [];
  /** Requests that may be stored, and must be sent again as they are before any other. */
  private repeats: Flight[] = [];
  private round: Round | undefined;
  /** The call's last answer was a success. Until then one request at a time is risked, so that a refusal is surely its own. */
  private proven = false;
  private draining = false;
  private sendsSoon = false;
  private units = 0;
  private bytes = 0;
  private readonly retry: Retry;
  private lastError: BigQueryError | undefined;
  private cancelIdleClose: (() => void) | undefined;

  constructor(
    private readonly sender: Sender,
    private readonly clock: Clock,
    private readonly budget: MemoryBudget,
  ) {
    this.retry = new Retry(clock);
  }

  get idle(): boolean {
    return !this.draining;
  }

  write(rows: Uint8Array[], deadline: number): Promise<void> {
    if (rows.length === 0) return Promise.resolve();
    const bytes = rows.reduce((sum, row) => sum + row.length, 0);
    if (bytes > MAX_ROW_BYTES) return Promise.reject(tooLarge(bytes, rows.length));
    if (this.units >= MAX_UNITS || this.bytes + bytes > MAX_BYTES || !this.budget.tryTake(bytes * COPIES_IN_FLIGHT)) {
      return Promise.reject(new BigQueryError("busy", "too many rows are waiting"));
    }
    return new Promise((resolve, reject) => {
      const unit: Unit = {
        rows,
        bytes,
        settled: false,
        travelling: false,
        inDoubt: false,
        alone: false,
        settle: (error) => {
          if (unit.settled) return;
          unit.settled = true;
          cancelExpiry();
          this.units--;
          this.bytes -= bytes;
          this.budget.give(bytes * COPIES_IN_FLIGHT);
          if (error) reject(error.with({ inDoubt: unit.inDoubt || unit.travelling, settle: unit.settlement }));
          else resolve();
        },
      };
      const expire = (): void => unit.settle(this.lastError ?? noAnswer());
      const cancelExpiry = this.clock.after(Math.max(deadline - this.clock.now(), 0), expire);
      this.units++;
      this.bytes += bytes;
      this.waiting.push(unit);
      this.sendSoon();
    });
  }

  close(): void {
    this.cancelIdleClose?.();
    this.sender.close();
  }

  private sendSoon(): void {
    if (this.sendsSoon) return;
    this.sendsSoon = true;
    const starts = !this.draining;
    this.draining = true;
    // Not a timer: this only lets in the requests that have already arrived.
    setImmediate(() => {
      this.sendsSoon = false;
      if (starts) void this.drain();
      else if (this.round) this.sendWaiting(this.round);
      else if (!this.draining && this.waiting.length > 0) this.sendSoon();
    });
  }

  private async drain(): Promise<void> {
    this.cancelIdleClose?.();
    while (this.hasWork()) {
      // A longer wait than ANSWER_MS would outlast these callers, and hold up the next.
      const error = this.sender.isOpen ? undefined : await this.open();
      const failures = error ? [] : await this.runRound();
      if (error ? this.afterFailedOpening(error) : failures.length > 0 && (await this.recover(failures)))
        await this.retry.pause();
    }
    this.draining = false;
    this.forgetFailures();
    this.cancelIdleClose = this.clock.after(IDLE_MS, () => this.sender.close());
  }

  private hasWork(): boolean {
    if (this.repeats.some(({ units }) => units.some(({ settled }) => !settled))) return true;
    // Everyone whose rows were to be repeated has been told that they are in doubt.
    if (this.repeats.splice(0).length > 0) this.sender.close();
    this.waiting = this.waiting.filter(({ settled }) => !settled);
    return this.waiting.length > 0;
  }

  private open(): Promise<BigQueryError | undefined> {
    this.proven = false;
    return this.sender.open(ANSWER_MS).then(() => undefined, asBigQueryError);
  }

  private forgetFailures(): void {
    this.lastError = undefined;
    this.retry.reset();
  }

  private runRound(): Promise<Failure<Flight>[]> {
    return new Promise((resolve) => {
      const end = (): void => {
        this.round = undefined;
        resolve(round.failures.sort((one, other) => one.place - other.place));
      };
      const round: Round = { unanswered: new Set(), bytes: 0, failures: [], sent: 0, end };
      const repeats = this.repeats.splice(0);
      for (const flight of repeats) this.send(flight, round);
      // New rows would share the doubt of the repeats, so they wait for the next round.
      if (repeats.length > 0) return;
      this.round = round;
      this.sendWaiting(round);
      if (round.sent === 0) end();
    });
  }

  private sendWaiting(round: Round): void {
    if (round.failures.length > 0 || (round.sent > 0 && !this.sender.isOpen)) return;
    // Only now are rows chosen: one whose caller has just been told "nothing was saved" must never be sent.
    this.waiting = this.waiting.filter(({ settled }) => !settled);
    const most = this.proven ? MAX_IN_FLIGHT.requests : 1;
    while (this.waiting.length > 0 && round.unanswered.size < most && round.bytes < MAX_IN_FLIGHT.bytes)
      this.send(nextFlight(this.waiting), round);
  }

  private send(flight: Flight, round: Round): void {
    const place = round.sent++;
    round.unanswered.add(flight);
    round.bytes += flight.bytes;
    const answer = this.sender.send(flight, ANSWER_MS);
    for (const unit of flight.units) {
      unit.travelling = true;
      unit.settlement = flight.settlement;
    }
    const answered = (error?: BigQueryError): void => {
      round.unanswered.delete(flight);
      round.bytes -= flight.bytes;
      if (error) round.failures.push({ request: flight, error, place });
      this.proven = round.failures.length === 0;
      if (this.proven) this.forgetFailures();
      for (const unit of flight.units) {
        unit.travelling = false;
        if (error) unit.inDoubt ||= error.inDoubt;
        else unit.settle();
      }
      if (round === this.round && this.waiting.length > 0) this.sendWaiting(round);
      if (round.unanswered.size === 0) round.end();
    };
    answer.then(
      () => answered(),
      (error: unknown) => answered(asBigQueryError(error)),
    );
  }

  /** Returns whether to pause before the next attempt. */
  private afterFailedOpening(error: BigQueryError): boolean {
    if (this.retry.allows(error)) {
      this.lastError = error.discreet();
      return true;
    }
    const repeated = this.repeats.splice(0).flatMap(({ units }) => units);
    for (const unit of repeated.length > 0 ? repeated : this.waiting) unit.settle(error.discreet());
    this.sender.close();
    return false;
  }

  /** Fails the rows that are doomed, and queues the others again. Resolves with whether to pause first. */
  private async recover(failures: Failure<Flight>[]): Promise<boolean> {
    const verdicts = await this.sender.review(failures, ANSWER_MS);
    // One cause counts once, however many requests it failed.
    const passing = new Map<FailureKind, boolean>();
    const mayPass = (error: BigQueryError): boolean => {
      if (!passing.has(error.kind)) passing.set(error.kind, this.retry.allows(error));
      if (passing.get(error.kind)) this.lastError = error.discreet();
      return passing.get(error.kind) === true;
    };
    const again: Unit[] = [];
    let closes = false;
    verdicts.forEach((verdict, at) => {
      const { request: flight } = failures[at] as Failure<Flight>;
      const { units } = flight;
      if (verdict.kind === "overtaken" || (verdict.kind === "failed" && verdict.unstored))
        for (const unit of units) unit.inDoubt = false;
      if (verdict.kind === "repeat" && mayPass(verdict.error)) {
        this.repeats.push(flight);
        return;
      }
      again.push(...units);
      if (verdict.kind === "stored") for (const unit of units) unit.settle();
      // A refusal that ended a call of several requests may be any one's. Sent one at a time, they will show whose.
      const isBlameless = verdict.kind === "failed" && verdict.error.details.ofSeveral === true;
      if ("error" in verdict && !isBlameless && !mayPass(verdict.error))
        closes = refuse(units, verdict.error) || closes;
    });
    if (closes) this.sender.close();
    this.waiting = [...again, ...this.waiting];
    return [...passing.values()].includes(true);
  }
}

/** Fails those of a request's units that a refusal is about. Returns whether it is about the call, and not some row. */
function refuse(units: Unit[], error: BigQueryError): boolean {
  if (refuseNamed(units, error.details.rowErrors ?? [])) return false;
  const isOneRowsFault = (error.kind === "rows" || error.kind === "refused") && !error.inDoubt;
  for (const unit of units) {
    if (isOneRowsFault && units.length > 1) unit.alone = true;
    else unit.settle(units.length === 1 && !error.details.ofSeveral ? error : error.discreet());
  }
  return !isOneRowsFault;
}
