import type { Row } from "../../bigquery/rows/row-layout";
import { sameName } from "../../bigquery/schema";
import { type RecordId, recordIdentifier } from "../../columns/identity";
import { Refusal } from "../../common/refusal";
import type { ActionConfig } from "../../config/model";
import { type AccessPolicy, ownNamesOf } from "./policy";

/** Past this many, a load keeps no more of its rows, and any new lock stops it. */
const MAX_KEPT = 50_000;

/** A load can take minutes, so it reads its locks again just before it commits. */
export class LockRecheck {
  /** It keeps one row for each combination of the values that locks look at. */
  private readonly kept = new Map<RecordId, Row>();
  private access: AccessPolicy | undefined;
  private locksWhenFull: Set<string> | undefined;

  constructor(private readonly action: ActionConfig) {}

  /** `rows` have just passed `access`. */
  async note(access: AccessPolicy, rows: Row[]): Promise<void> {
    if (this.action.locks.length === 0 || this.locksWhenFull) return;
    this.access = access;
    const names = this.action.locks.flatMap(ownNamesOf);
    const places = names.map((name) => access.columns.findIndex(({ field }) => sameName(field.name, name)));
    // A lock on a column of `records` depends on the whole key.
    const judged = access.columns.map((column, at) => ({ column, at }));
    const relevant = places.includes(-1) ? judged : judged.filter(({ at }) => places.includes(at));
    const idOf = recordIdentifier(relevant.map(({ column }) => column));
    for (const row of rows) this.kept.set(idOf(relevant.map(({ at }) => row[at] ?? null)), row);
    if (this.kept.size > MAX_KEPT) this.locksWhenFull = await access.lockRows();
  }

  /** Throws a Refusal if a lock has been set since the rows were judged. */
  async requireOpen(): Promise<void> {
    const { access, locksWhenFull } = this;
    if (!access || this.kept.size === 0) return;
    const [denials, locksNow] = await Promise.all([
      access.judge([...this.kept.values()]),
      locksWhenFull && access.lockRows(),
    ]);
    const lock = denials.find((denial) => denial?.code === "locked");
    if (lock) throw refusal(`Some of the rows were locked while they were being sent. ${lock.message}`);
    if ([...(locksNow ?? [])].some((row) => !locksWhenFull?.has(row)))
      throw refusal("A lock was set while the rows were being sent, and it may concern them. Send them again.");
  }
}

function refusal(message: string): Refusal {
  return new Refusal("locked", message, { detail: "locked during the send" });
}
