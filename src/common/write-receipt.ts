import { counted, listed } from "./wording";

export const NOTHING_SAVED = "Nothing was saved.";

/** What is known of the rows that were meant for one table. */
export interface TableWrites {
  table: string;
  /** How many rows were to be stored. */
  rows: number;
  landed: number;
  /** More rows than `landed` may have been stored. */
  inDoubt: boolean;
  /** The rows are upserts or deletes, which can land in parts, and which do no harm twice. */
  changes?: boolean;
  /** The rows are those of a query's result. */
  ofResult?: boolean;
  /** Finds out whether rows in doubt were stored. Fails if it cannot tell. */
  settle?(deadline: number): Promise<boolean>;
}

/** A later attempt that fails takes away nothing that an earlier one stored, or may have. */
function combined(earlier: TableWrites | undefined, later: TableWrites): TableWrites | undefined {
  if (later.landed === 0 && !later.inDoubt) return earlier;
  if (!earlier || later.landed === later.rows) return later;
  return { ...later, landed: Math.max(earlier.landed, later.landed), inDoubt: earlier.inDoubt || later.inDoubt };
}

function rowsSentence({ table, rows, landed, inDoubt, changes, ofResult }: TableWrites): string {
  if (rows === 1 && inDoubt && !ofResult) {
    const advice = changes ? "Sending it again is safe." : `Look in ${table} before you send it again.`;
    return `The row may or may not have been saved. ${advice}`;
  }
  const advice = changes ? "Sending again is safe." : `Look in ${table} before you send again.`;
  if (changes) return `${landed} of ${counted(rows, "row")} landed${inDoubt ? ", and perhaps more" : ""}. ${advice}`;
  return inDoubt
    ? `Either all the rows were saved or none. ${advice}`
    : `${table} holds ${counted(landed, "new row")}.`;
}

function rejectsSentence({ table, rows, landed }: TableWrites): string {
  return landed > 0
    ? `${table} holds ${counted(landed, "bad row")}.`
    : `${table} may hold ${counted(rows, "bad row")}.`;
}

/** What one delivery is known to have stored, over all its attempts. Whatever the user hears of that comes from here. */
export class WriteReceipt {
  private own: TableWrites | undefined;
  private rejects: TableWrites | undefined;
  /** The table that the rejects were meant for. */
  private table = "";

  /** `micros` is when the delivery first arrived. */
  constructor(readonly micros: number) {}

  /** It is certain that nothing is stored. */
  get isEmpty(): boolean {
    return !this.own && !this.rejects;
  }

  get inDoubt(): boolean {
    return this.own?.inDoubt === true;
  }

  get landed(): number {
    return this.own?.landed ?? 0;
  }

  get rejected(): number {
    return this.rejects?.landed ?? 0;
  }

  /** Call `settle` before writing, or the rows could be stored twice. */
  get mustSettle(): boolean {
    return this.own?.inDoubt === true && this.own.settle !== undefined;
  }

  note(writes: TableWrites): void {
    this.own = combined(this.own, writes);
  }

  noteRejects(writes: TableWrites, meantFor: string): void {
    this.table = meantFor;
    this.rejects = combined(this.rejects, writes);
  }

  /** Resolves with whether the rows in doubt are stored. If it fails, they stay in doubt. */
  async settle(deadline: number): Promise<boolean> {
    const writes = this.own as TableWrites;
    const stored = await (writes as Required<TableWrites>).settle(deadline);
    this.own = stored ? { ...writes, landed: writes.rows, inDoubt: false } : undefined;
    return stored;
  }

  /** The sentence that a failure's message starts with. It is undefined if the receipt is empty. */
  get afterFailure(): string | undefined {
    const { own, rejects } = this;
    if (!rejects) return own && rowsSentence(own);
    return `${own ? rowsSentence(own) : `Nothing was saved to ${this.table}.`} ${rejectsSentence(rejects)}`;
  }

  /** `records` is how many keys the rows have. BigQuery does not say whether a delete found its row. */
  afterSuccess(deletes: boolean, records = this.landed): string {
    const { landed } = this;
    let done = `Saved ${counted(landed, "row")}.`;
    if (deletes && records === 0) done = "Deleted 0 rows.";
    else if (deletes) done = `Deleted ${counted(records, "row")}, if ${records === 1 ? "it" : "they"} existed.`;
    else if (records < landed)
      done = `Saved ${counted(records, "record")} from ${counted(landed, "row")}: the last row of each key counts.`;
    return this.withRejects(done);
  }

  afterReplacing(key: string[]): string {
    if (this.landed === 0) return "The result is empty, so nothing was replaced.";
    const old = key.length > 0 ? `those with the same ${listed(key)}` : "all that the table held";
    return this.withRejects(`Saved ${counted(this.landed, "row")}, in place of ${old}.`);
  }

  private withRejects(done: string): string {
    return this.rejected > 0 ? `${done} The rejects table holds ${counted(this.rejected, "bad row")}.` : done;
  }
}
