import { MAX_ROW_BYTES, type Row, tooLarge } from "../../../bigquery/rows/row-layout";
import { type EditState, logValues } from "../../../columns/row-shape";
import type { Change } from "../../model";
import { proposalText } from "../../proposals";
import { RowAppend } from "../row-append";
import type { SaveStamp, StoreRequest } from "../store";
import type { BoundLog } from "./bound-log";
import type { LoggedSave } from "./saves";

/** What a decision adds to a row, besides an address: tags, lengths and a longer word for its state. */
const DECISION_BYTES = 8;

export interface Decision {
  proposal: LoggedSave;
  state: Exclude<EditState, "proposed">;
  note?: string;
}

/** Appends one row for each change. With `approval`, the rows are a proposal. */
export async function appendChanges(
  request: StoreRequest,
  log: BoundLog,
  changes: Change[],
  { id, at }: SaveStamp,
): Promise<void> {
  const { action, columns, shape } = log.binding;
  const { email, send } = request;
  let proposalBytes = 0;
  const rows = changes.map((change, place) => {
    const { edit, cells } = change;
    const set = edit.remove ? [] : log.values.filter((column) => cells.has(column));
    const proposal = action.approval && proposalText(log, change, place === 0 ? send : undefined);
    proposalBytes += proposal?.length ?? 0;
    const values = columns.map((column) =>
      column.isKey || set.includes(column) ? log.valueAfter(change, column) : null,
    );
    const entry = logValues({
      editId: id,
      at,
      number: place + 1,
      op: edit.remove ? "remove" : "set",
      set: set.map(({ field }) => field.name),
      action: action.name,
      by: email,
      state: action.approval && "proposed",
      proposal,
    });
    return shape.layout.encode(values.concat(entry));
  });
  if (action.approval) requireRoomToDecide(rows, proposalBytes, email);
  await append(request, log, rows);
}

/** A decision repeats its proposal's rows, so that an approved edit takes its place in the order now. */
export async function appendDecision(
  request: StoreRequest,
  log: BoundLog,
  { proposal, state, note }: Decision,
  at: number,
): Promise<void> {
  const { action, columns, shape } = log.binding;
  const { email } = request;
  const rows = proposal.edits.map(({ key, op, set, values }, place) => {
    const repeated: Row = columns.map((column) =>
      column.isKey ? log.partOf(key, column) : log.valueIn(values, column),
    );
    const entry = logValues({
      editId: proposal.id,
      at,
      number: place + 1,
      op,
      set: set.map(({ field }) => field.name),
      action: action.name,
      by: proposal.origin.by ?? "",
      state,
      decidedBy: email,
      note: place === 0 ? note : undefined,
    });
    return shape.layout.encode(repeated.concat(entry));
  });
  await append(request, log, rows);
}

function append({ table, send, deadline }: StoreRequest, { binding }: BoundLog, rows: Uint8Array[]): Promise<void> {
  return new RowAppend(binding.action, table, send, deadline).attemptAll(binding.shape.layout, rows);
}

/** A decision repeats the rows with one more address in each. If they did not fit, a proposal could never be withdrawn. */
function requireRoomToDecide(rows: Uint8Array[], unrepeatedBytes: number, email: string): void {
  const added = Buffer.byteLength(email) + DECISION_BYTES;
  const bytes = rows.reduce((sum, row) => sum + row.length + added, -unrepeatedBytes);
  if (bytes > MAX_ROW_BYTES) throw tooLarge(bytes, rows.length);
}
