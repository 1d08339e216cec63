import { isFailure } from "../../bigquery/errors";
import type { Row } from "../../bigquery/rows/row-layout";
import { MAX_ROW_BYTES, tooLarge } from "../../bigquery/rows/row-layout";
import type { EditState } from "../../columns/row-shape";
import { logValues } from "../../columns/row-shape";
import type { ResultFacts } from "../../columns/sources";
import { Refusal } from "../../common/refusal";
import { clipped, counted } from "../../common/wording";
import type { Edit, EditProblem } from "../../records/model";
import { MAX_CELLS } from "../../records/model";
import { proposalText, proposerParams } from "../../records/proposals";
import type { BoundLog } from "../../records/stores/log/bound-log";
import type { StoredRecord } from "../../records/stores/log/reads";
import type { LoggedSave } from "../../records/stores/log/saves";
import { withSaved } from "../bigquery-failures";
import { RowAppend } from "../once/row-append";
import { withRecordLock } from "../turns";
import type { RequestContext } from "./editor";
import { Judgement } from "./judgement";
import { completeKeys, keepStoredKeys, ownCells } from "./keys";
import type { RecordChange } from "./record-change";

/** What else a decision adds to a row: tags, lengths and a longer word for its state. */
const DECISION_BYTES = 8;

export interface SaveRequest {
  /** The same for a save that is delivered again. */
  id: string;
  edits: Edit[];
  /** What Looker's result gives the columns that every edit sets. */
  result?: ResultFacts;
  /** It decides a proposal, whose id and edits these are. */
  decision?: { proposal: LoggedSave; state: Exclude<EditState, "proposed">; note?: string };
}

export interface Saved {
  /** How many records. */
  saved: number;
  state: LoggedSave["state"];
  /** It was delivered before, so this delivery wrote nothing. */
  repeated?: boolean;
}

export type SaveResult = Saved | { problems: EditProblem[] };

export function tooManyCells(): Refusal {
  const message = `One save takes at most ${counted(MAX_CELLS, "cell")}, and this has more. Split it into parts.`;
  return new Refusal("invalid_values", message, { detail: "too many cells" });
}

function cellCount(log: BoundLog, edits: Edit[]): number {
  return edits.reduce(
    (sum, { cells }) => sum + Math.max(1, log.supplied.filter((column) => cells.has(column)).length),
    0,
  );
}

/** Checks a list of edits and appends it, whole or not at all. Every way in ends here. */
export async function saveEdits(context: RequestContext, request: SaveRequest): Promise<SaveResult> {
  const { log, access, send } = context;
  const { id, edits, decision, result = { rowCount: null } } = request;
  if (cellCount(log, edits) > MAX_CELLS) throw tooManyCells();
  if (!decision) {
    completeKeys(context, edits, result);
    await keepStoredKeys(context, edits);
  }
  const author = decision ? send.withParams(proposerParams(decision.proposal)) : send;
  const judgement = new Judgement(context, edits, author, decision ? new Map() : ownCells(log.automatic, send, result));
  // To decline or withdraw changes no record, so no rule stands in its way.
  const applies = !decision || decision.state === "approved";
  // Only an edit that was shown its record can be stale, and be told who was last.
  const brief = edits.every(({ seen }) => !seen);

  const attempt = (lookAhead: boolean): Promise<SaveResult | undefined> => {
    const keys = judgement.keys.filter((key) => key !== undefined);
    const names = judgement.keys.map((key) => (key ? log.idOf(key) : ""));
    const isOpen = judgement.keys.map((key) => key !== undefined && !access.screen(key));
    const open = judgement.keys.filter((_, at) => isOpen[at]) as Row[];
    const openNames = names.filter((_, at) => isOpen[at]);
    return withRecordLock(context.parts, openNames, async () => {
      const [records, verdicts, moved] = await Promise.all([
        context.records(open, { editId: id, brief }),
        access.judge(keys, { locks: applies }),
        lookAhead && judgement.lookAhead(),
      ]);
      if (moved) return undefined;
      const earlier = [...records.values()].map(({ save }) => save).filter((save) => save !== undefined);
      const repeat = repeatOf(context, earlier, request);
      if (repeat) return repeat;

      let next = 0;
      const denials = judgement.keys.map((key) => key && verdicts[next++]);
      const changes = applies ? await judgement.changes(records, names, denials) : [];
      if (judgement.problems.length > 0) return { problems: judgement.problems };
      const stamps = openNames.map((name) => records.get(name)?.stamp ?? 0);
      const at = stamps.reduce((latest, stamp) => Math.max(latest, stamp + 1), send.micros);
      if (decision) return decide(context, decision, at);
      try {
        await appendRows(
          context,
          changes,
          (change, number) => rowOf(context, change, id, at, number),
          context.action.approval !== undefined,
        );
      } catch (error) {
        // The refusal of one record needs no place.
        if (edits.length === 1 || !(await reportRefusedRows(context, changes, error))) throw error;
        return { problems: judgement.problems };
      }
      return { saved: changes.length, state: context.action.approval && changes.length > 0 ? "proposed" : "applied" };
    });
  };
  return (await attempt(applies)) ?? ((await attempt(false)) as SaveResult);
}

/** Makes problems of the rows that BigQuery refused. False if it named none, or the table has changed under the save. */
async function reportRefusedRows(context: RequestContext, changes: RecordChange[], error: unknown): Promise<boolean> {
  const refused = isFailure(error, "rows") ? (error.details.rowErrors ?? []) : [];
  if (refused.length === 0) return false;
  const { binding, parts, deadline } = context;
  const schema = await parts.table.readSchema(deadline).catch(() => binding.schema);
  if (schema !== binding.schema) return false;
  for (const { index, message } of refused)
    changes[index]?.report(undefined, `BigQuery refused this record: ${clipped(message, 300)}`);
  return true;
}

/** The first delivery's reply, if the log holds this save already. Throws if someone else has decided the proposal. */
function repeatOf(
  context: RequestContext,
  earlier: NonNullable<StoredRecord["save"]>[],
  { decision }: SaveRequest,
): Saved | undefined {
  const [first] = earlier;
  if (!first) return undefined;
  if (!decision)
    return { saved: earlier.length, state: first.state === "applied" ? "applied" : "proposed", repeated: true };
  if (first.state === "proposed") return undefined;
  if (first.state !== decision.state || !context.isSelf(first.decidedBy)) throw alreadyDecided(first);
  return { saved: earlier.length, state: first.state, repeated: true };
}

export function alreadyDecided({ state, decidedBy }: Pick<LoggedSave, "state" | "decidedBy">): Refusal {
  return new Refusal("stale", `This proposal was already ${state} by ${decidedBy}, and the first decision stands.`, {
    detail: "already decided",
  });
}

function rowOf(context: RequestContext, change: RecordChange, editId: string, at: number, number: number): Row {
  const { log, binding, action, send, email } = context;
  const { edit, record, cells } = change;
  const set = edit.remove ? [] : log.values.filter((column) => cells.has(column));
  const values = binding.columns.map((column) => (column.isKey || set.includes(column) ? change.after(column) : null));
  return values.concat(
    logValues({
      editId,
      at,
      number,
      op: edit.remove ? "remove" : "set",
      set: set.map(({ field }) => field.name),
      action: action.name,
      by: email,
      state: action.approval && "proposed",
      proposal: action.approval && proposalText(log, edit, record, change.changed, number === 1 ? send : undefined),
    }),
  );
}

/** A decision repeats its proposal's rows, so that an approved edit takes its place in the order now. */
async function decide(
  context: RequestContext,
  decision: NonNullable<SaveRequest["decision"]>,
  at: number,
): Promise<Saved> {
  const { log, binding, action, email } = context;
  const { proposal, state, note } = decision;
  const entry = {
    editId: proposal.id,
    action: action.name,
    at,
    by: proposal.origin.by ?? "",
    state,
    decidedBy: email,
  };
  await appendRows(context, proposal.edits, ({ key, op, set, values }, number) =>
    binding.columns
      .map((column) => (column.isKey ? (key[log.key.indexOf(column)] ?? null) : log.valueIn(values, column)))
      .concat(
        logValues({
          ...entry,
          op,
          set: set.map(({ field }) => field.name),
          number,
          note: number === 1 ? note : undefined,
        }),
      ),
  );
  // Another instance may have taken a rival's decision at the same time.
  const keys = proposal.edits.slice(0, 1).map(({ key }) => key);
  const records = await context.records(keys, { editId: proposal.id }).catch((error: unknown) => {
    throw withSaved(
      error,
      "Your decision is stored, and stands unless another came first. Open the form again to see.",
    );
  });
  const standing = [...records.values()].find(({ save }) => save)?.save;
  if (standing && standing.state !== state) throw withSaved(alreadyDecided(standing), "Your decision does not count.");
  return { saved: proposal.edits.length, state };
}

async function appendRows<T>(
  context: RequestContext,
  items: T[],
  rowOfItem: (item: T, number: number) => Row,
  proposes = false,
): Promise<void> {
  if (items.length === 0) return;
  const { action, binding, parts, deadline } = context;
  const { layout } = binding.shape;
  const append = new RowAppend(action, parts.table, context.send, deadline);
  try {
    let kept = 0;
    const rows = items.map((item, index) => {
      const row = rowOfItem(item, index + 1);
      // `_proposal` is the last column, and a decision does not repeat it.
      kept += String(row.at(-1) ?? "").length;
      return layout.encode(row);
    });
    if (proposes) requireRoomToDecide(rows, kept, context.email);
    await append.attemptAll(layout, rows);
  } catch (error) {
    throw parts.table.named(error);
  }
}

/** A decision repeats the rows with one more address in each. If they did not fit, a proposal could never be withdrawn. */
function requireRoomToDecide(rows: Uint8Array[], unrepeatedBytes: number, email: string): void {
  const added = Buffer.byteLength(email) + DECISION_BYTES;
  const bytes = rows.reduce((sum, row) => sum + row.length + added, -unrepeatedBytes);
  if (bytes > MAX_ROW_BYTES) throw tooLarge(bytes, rows.length);
}
