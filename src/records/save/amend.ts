import type { BoundColumn } from "../../columns/binding";
import type { RecordId } from "../../columns/identity";
import { Refusal } from "../../common/refusal";
import { counted } from "../../common/wording";
import { cellOf, withCells } from "../cells";
import type { RequestContext } from "../context";
import type { LoggedEdit, LoggedSave, ProposedEdit } from "../logged-save";
import { MAX_CELLS } from "../model";
import { factsOf, heldIn, setsLostColumn } from "../proposals";
import type { BoundLog } from "../stores/log/bound-log";
import type { Amendment } from "../stores/store";
import { type Admitted, isRefused, type Loaded } from "./load";
import type { Merged } from "./merge";

// A part of deriving: a save that gives a cell of its author's own pending proposal takes that proposal's place.

/** The proposals that a save replaces, and what they hold for each of their records. */
export interface Replaced {
  proposals: LoggedSave[];
  byRecord: Map<RecordId, ProposedEdit>;
}

export const NOTHING_REPLACED: Replaced = { proposals: [], byRecord: new Map() };

/** It takes a query only if the author has a proposal for one of the records. See `Claim.doubtSince`. */
export async function replacedProposals(
  context: RequestContext,
  loaded: Loaded[],
  doubtSince: number | undefined,
): Promise<Replaced> {
  const withOwn = loaded.filter(
    (item): item is Admitted => !isRefused(item) && item.stored?.ownProposals !== undefined,
  );
  if (withOwn.length === 0) return NOTHING_REPLACED;
  const { log } = context;
  const ids = [...new Set(withOwn.flatMap(({ stored }) => stored?.ownProposals ?? []))];
  const pending = await context.readSaves({ ids, oldestFirst: true, sealed: "own" });
  const proposals = pending.filter(({ edits }) => {
    const byRecord = new Map(edits.map((edit) => [log.idOf(edit.key), edit]));
    return withOwn.some((item) => touches(log, item, byRecord.get(item.id)));
  });
  if (proposals.some((proposal) => setsLostColumn(log, proposal)))
    throw refusal("Your pending proposal for this sets a column that the action no longer has. Withdraw it first.");
  if (proposals.some(({ origin }) => (origin.at ?? 0) > (doubtSince ?? Infinity)))
    throw refusal("You have proposed other values since this was first sent. To replace those, send it anew.");

  const byRecord = new Map<RecordId, ProposedEdit>();
  for (const edit of proposals.flatMap(({ edits }) => edits)) {
    const id = log.idOf(edit.key);
    byRecord.set(id, overlaid(byRecord.get(id), proposedEditOf(log, edit)));
  }
  return { proposals, byRecord };
}

function refusal(message: string): Refusal {
  return new Refusal("stale", message, { detail: "cannot amend" });
}

/** Whether the user takes the record for one that is yet to be stored. */
function seemsNew({ edit, stored }: Admitted): boolean {
  return !stored?.exists || edit.seen?.exists === false;
}

function touches(log: BoundLog, item: Admitted, proposed: LoggedEdit | undefined): boolean {
  const { edit, stored } = item;
  if (!proposed) return false;
  if (edit.remove || log.supplied.length === 0) return true;
  if (proposed.op === "remove") return log.supplied.some((column) => edit.cells.has(column));
  // Of two proposals that add one record, the first to be approved would take the key from the other.
  if (seemsNew(item) && (edit.adds || factsOf(proposed).adds)) return true;
  // A new record's defaults and required cells come with every edit of it.
  const isImplied = ({ required, rules }: BoundColumn): boolean =>
    !stored?.exists && (required || rules.fallback !== undefined);
  return log.supplied.some((one) => proposed.set.includes(one) && (edit.cells.has(one) || isImplied(one)));
}

function proposedEditOf(log: BoundLog, edit: LoggedEdit): ProposedEdit {
  const values = new Map(edit.set.map((column) => [column, log.valueIn(edit.values, column)]));
  return { key: edit.key, op: edit.op, values, facts: factsOf(edit) };
}

/** Two proposals may hold one record. Where they hold one cell, the later stands. */
function overlaid(earlier: ProposedEdit | undefined, later: ProposedEdit): ProposedEdit {
  if (!earlier || earlier.op === "remove" || later.op === "remove") return later;
  const heldBy = ({ values, facts }: ProposedEdit): [string, string | null][] =>
    facts.held ? [...heldIn(facts.held)] : [...values.keys()].map(({ field }) => [field.name, null]);
  const existed = earlier.facts.held ?? later.facts.held;
  const held = existed && Object.fromEntries([...heldBy(earlier), ...heldBy(later)]);
  const sources = (earlier.facts.sources ?? later.facts.sources) && {
    ...earlier.facts.sources,
    ...later.facts.sources,
  };
  const restores = earlier.facts.restores ?? later.facts.restores;
  const adds = earlier.facts.adds ?? later.facts.adds;
  const values = new Map([...earlier.values, ...later.values]);
  return { ...later, values, facts: { ...earlier.facts, ...later.facts, held, restores, adds, sources } };
}

/** Returns the record with the cells that its replaced proposal gives, and the save does not. */
export function withCarriedCells({ columns }: RequestContext, record: Merged, { byRecord }: Replaced): Merged {
  const proposed = byRecord.get(record.id);
  if (!proposed) return record;
  const { edit } = record;
  const values = edit.remove ? [] : [...proposed.values];
  const kept = values.filter(([column]) => !edit.cells.has(column) && !columns.automatic.includes(column));
  const cells = withCells(
    edit.cells,
    kept.map(([column, value]) => [column, cellOf(column, value)]),
  );
  const { held, sources } = proposed.facts;
  const carried = { columns: new Set(kept.map(([column]) => column)), held, sources };
  const restores = edit.restores || (!edit.remove && !record.stored?.exists && proposed.facts.restores) || undefined;
  // Cells that were proposed for a new record must not be carried into one that has taken its key.
  const adds = edit.adds || ((seemsNew(record) || kept.length > 0) && proposed.facts.adds) || undefined;
  return { ...record, edit: { ...edit, cells, carried, restores, adds } };
}

/** Returns the replaced proposals' records that the save itself does not give. */
export function carriedEdits({ byRecord }: Replaced, loaded: Loaded[]): ProposedEdit[] {
  if (byRecord.size === 0) return [];
  const given = new Set(loaded.map(({ id }) => id));
  return [...byRecord].flatMap(([id, edit]) => (given.has(id) ? [] : edit));
}

/** Returns what the commit must write besides the save's own changes. */
export function amendmentOf(replaced: Replaced, loaded: Loaded[]): Amendment | undefined {
  const { proposals } = replaced;
  if (proposals.length === 0) return undefined;
  const given = new Set(loaded.map(({ id }) => id));
  const carried = carriedEdits(replaced, loaded);
  if (given.size + carried.length <= MAX_CELLS) return { replaced: proposals, carried };
  const message = `With your pending proposals, this would make one of more than ${counted(MAX_CELLS, "record")}. Wait for their review, or withdraw them.`;
  throw new Refusal("invalid_values", message, { detail: "too many records to amend" });
}
