import type { BoundColumn } from "../columns/binding";
import type { JsonObject } from "../common/json";
import { textAt } from "../common/json";
import { sourceNames, userAttributes } from "../config/declaration";
import type { Send } from "../looker/send";
import { fingerprintOf } from "./fingerprints";
import type { Cell, Edit } from "./model";
import { cellOf } from "./model";
import { storedReader, textOfValue } from "./stored-values";
import type { BoundLog } from "./stores/log/bound-log";
import type { StoredRecord } from "./stores/log/reads";
import type { LoggedEdit, LoggedSave } from "./stores/log/saves";

/** What a proposal's row keeps, so that approving can check it again. */
interface Kept {
  /** What the cells to change held, in machine spelling. Absent if the record did not exist. */
  held?: Record<string, string | null>;
  restores?: boolean;
  /** The proposer's attributes and params that rules read. Only a proposal's first row has them. */
  params?: Record<string, string>;
}

export function proposalText(
  log: BoundLog,
  { remove, restores }: Edit,
  record: StoredRecord | undefined,
  changed: BoundColumn[],
  proposer: Send | undefined,
): string | undefined {
  const kept: Kept = { held: undefined, restores, params: proposer && paramsThatRulesRead(log, proposer) };
  if (record?.exists) {
    kept.held = Object.create(null) as Record<string, string | null>;
    for (const column of remove ? log.watched : changed)
      kept.held[column.field.name] = textOfValue(column, log.valueIn(record.values, column));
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

function keptIn({ proposal }: LoggedEdit): Kept {
  return JSON.parse(proposal ?? "{}") as Kept;
}

export function proposerParams({ edits }: LoggedSave): JsonObject {
  return new Map(edits.flatMap((edit) => Object.entries(keptIn(edit).params ?? {})));
}

/** A logged edit's key, as an edit gives it. */
export function keyCells(log: BoundLog, { key }: Pick<LoggedEdit, "key">): Map<BoundColumn, Cell> {
  return new Map(log.key.map((column, at) => [column, cellOf(column, key[at] ?? null)]));
}

/** A proposal as the edits that it would make, stale if a cell has changed since it was proposed. */
export function proposedEdits(log: BoundLog, { edits }: LoggedSave): Edit[] {
  const readers = new Map(log.values.map((column) => [column, storedReader(column.field)]));
  return edits.map((edit) => {
    const { held, restores } = keptIn(edit);
    const before = new Map(Object.entries(held ?? {}));
    const cells = keyCells(log, edit);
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
