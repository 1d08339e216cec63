import type { JsonObject } from "../common/json";
import { textAt } from "../common/json";
import { sourceNames, userAttributes } from "../config/declaration";
import type { Send } from "../looker/send";
import { cellOf, keyCells } from "./cells";
import { fingerprintOf } from "./fingerprints";
import type { Change, Edit } from "./model";
import { storedReader, textOfValue } from "./stored-values";
import type { BoundLog } from "./stores/log/bound-log";
import type { LoggedEdit, LoggedSave } from "./stores/log/saves";

/** What a proposal's row keeps, so that approving can check it again. */
interface ProposalFacts {
  /** What the cells to change held, in machine spelling. Absent if the record did not exist. */
  held?: Record<string, string | null>;
  restores?: boolean;
  /** The proposer's attributes and params that rules read. Only a proposal's first row has them. */
  params?: Record<string, string>;
}

export function proposalText(
  log: BoundLog,
  { edit: { remove, restores }, stored, changed }: Change,
  proposer: Send | undefined,
): string | undefined {
  const kept: ProposalFacts = { held: undefined, restores, params: proposer && paramsThatRulesRead(log, proposer) };
  if (stored?.exists) {
    kept.held = Object.create(null) as Record<string, string | null>;
    for (const column of remove ? log.watched : changed)
      kept.held[column.field.name] = textOfValue(column, log.valueIn(stored.values, column));
  }
  const text = JSON.stringify(kept);
  return text === "{}" ? undefined : text;
}

function paramsThatRulesRead({ binding: { action } }: BoundLog, { request }: Send): Record<string, string> {
  const names = [...userAttributes(action), ...sourceNames(action, "param"), "value"];
  return Object.fromEntries(
    names.flatMap((name) => {
      const text = textAt(request.params, name);
      return text === undefined ? [] : [[name, text]];
    }),
  );
}

function keptIn({ proposal }: LoggedEdit): ProposalFacts {
  return JSON.parse(proposal ?? "{}") as ProposalFacts;
}

export function proposerParams({ edits }: LoggedSave): JsonObject {
  return new Map(edits.flatMap((edit) => Object.entries(keptIn(edit).params ?? {})));
}

/** Returns a proposal as the edits that it would make, stale if a cell has changed since it was proposed. */
export function proposedEdits(log: BoundLog, { edits }: LoggedSave): Edit[] {
  const readers = new Map(log.values.map((column) => [column, storedReader(column.field)]));
  return edits.map((edit) => {
    const { held, restores } = keptIn(edit);
    const before = new Map(Object.entries(held ?? {}));
    const cells = keyCells(log.key, edit.key);
    for (const column of edit.set) cells.set(column, cellOf(column, log.valueIn(edit.values, column)));
    const watched = held ? log.values.filter(({ field }) => before.has(field.name)) : log.watched;
    const fingerprints = new Map(
      watched.map((column) => [column, fingerprintOf(column, readers.get(column)?.(before.get(column.field.name)))]),
    );
    return {
      cells,
      remove: edit.op === "remove",
      restores,
      proposed: true,
      seen: { exists: held !== undefined, fingerprints },
    };
  });
}
