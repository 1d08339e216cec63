import { randomUUID } from "node:crypto";
import type { JsonObject } from "../common/json";
import { dig, isBlank, textOf } from "../common/json";
import type { Share } from "../common/memory-budget";
import { Refusal } from "../common/refusal";
import { sha256 } from "../common/sha256";
import type { TimeSplit } from "../common/time-split";
import { WriteReceipt } from "../common/write-receipt";
import type { LookerRequest } from "./request";

/** What a send did beyond adding the rows of its receipt. */
export interface Effect {
  /** It is the state in which a save left its records, or "cleared" for the rows that an empty replace took away. */
  state: "applied" | "proposed" | "approved" | "declined" | "withdrawn" | "amended" | "cleared";
  /** It counts records, or the rows that were cleared. */
  count: number;
  /** How many of those records were removed. */
  removed?: number;
  isUndo?: boolean;
}

/** One request to an action. */
export class Send {
  /** Result rows read so far, for the log. */
  rowsRead = 0;
  /** A repeat takes over the receipt of the delivery that it repeats. */
  receipt: WriteReceipt;
  /** The send's part of the memory budget, while it has a result to hold. */
  share: Share | undefined;
  /** It is set once the send has stored a save or a decision, or has cleared rows. */
  effect: Effect | undefined;
  private id: string | undefined;
  private ownId: string | undefined;

  constructor(
    readonly action: string,
    readonly request: LookerRequest,
    private readonly body: Buffer,
    readonly webhookId: string | undefined,
    /** When the send arrived, in epoch microseconds. A later send has a greater time. */
    private readonly arrivedMicros: number,
    readonly times: TimeSplit,
  ) {
    this.receipt = new WriteReceipt(arrivedMicros);
  }

  get arrivedAt(): number {
    return this.arrivedMicros / 1000;
  }

  /**
   * The time that the rows are stamped with. A repeat keeps the first delivery's, so that it cannot undo a later edit.
   */
  get micros(): number {
    return this.receipt.micros;
  }

  /** This id is the same on every instance for a repeated delivery, and otherwise unique. */
  get writeId(): string {
    this.id ??= this.webhookId
      ? sha256(`${this.action}\n${this.webhookId}\n${sha256(this.body)}`).slice(0, 32)
      : randomUUID().replaceAll("-", "");
    return this.id;
  }

  /** Whether a saved schedule sent it, and not a person from an open form. */
  get isScheduled(): boolean {
    return !isBlank(dig(this.request.plan, "scheduled_plan_id"));
  }

  /** This id is unique to the request, even if it is a repeat. */
  get attemptId(): string {
    this.ownId ??= randomUUID();
    return this.ownId;
  }

  /** The same request, as if it had brought these attributes and params. */
  withParams(params: JsonObject): Send {
    const send = new Send(
      this.action,
      { ...this.request, params },
      this.body,
      this.webhookId,
      this.arrivedMicros,
      this.times,
    );
    return Object.assign(send, { receipt: this.receipt });
  }

  userAttribute(name: string): string {
    const value = this.request.params.get(name);
    if (!isBlank(value)) return textOf(value ?? null);
    const message = `This action needs your Looker user attribute ${name}, which was not sent. Ask a Looker admin to give it a value for you, and to refresh the action hub.`;
    throw new Refusal("not_allowed", message, { detail: `no user attribute ${name}` });
  }
}
