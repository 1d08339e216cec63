import type { Row } from "../../bigquery/rows/row-layout";
import type { Value } from "../../bigquery/values/codec";
import { ValueError } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import { recordIdentifier } from "../../columns/identity";
import type { ResultFacts } from "../../columns/sources";
import { cleanedKey, convert, readSource } from "../../columns/sources";
import { isSupplied } from "../../config/edits";
import type { Send } from "../../looker/send";
import type { Cell, Edit } from "../../records/model";
import { cellOf, cellRead } from "../../records/model";
import type { BoundLog } from "../../records/stores/log/bound-log";
import type { RequestContext } from "./editor";

// How an edit's key is settled before its record is read.

/** People supply these in a paste and in the grid. The hub fills the other key columns itself. */
export function suppliedKey({ key }: Pick<BoundLog, "key">): BoundColumn[] {
  return key.filter(({ config }) => isSupplied(config.source));
}

/** What the hub itself gives these columns. */
export function ownCells(columns: BoundColumn[], send: Send, result: ResultFacts): Map<BoundColumn, Cell> {
  return new Map(
    columns.map((column) => [column, cellRead(column, readSource(column, send, new Map(), result), undefined)]),
  );
}

/** Fills in the key columns that edits leave out. One that the hub fills cannot be another's. */
export function completeKeys({ log, send }: RequestContext, edits: Edit[], result: ResultFacts): void {
  const own = ownCells(
    log.key.filter((column) => !isSupplied(column.config.source)),
    send,
    result,
  );
  for (const { cells } of edits) {
    for (const column of log.key) {
      const [given, due] = [cells.get(column), own.get(column)];
      if (!given) cells.set(column, due ?? cellRead(column, convert(column, null), undefined));
      else if (due && !isSameKey(column, given, due))
        cells.set(column, { reading: new ValueError("This record is not yours."), value: undefined });
    }
  }
}

/** Whether the parts of a key that the hub fills are the user's. */
export function isOwnKey({ log, send }: RequestContext, key: Row): boolean {
  const own = ownCells(
    log.key.filter((column) => !isSupplied(column.config.source)),
    send,
    { rowCount: null },
  );
  return [...own].every(([column, due]) =>
    isSameKey(column, due, cellOf(column, key[log.key.indexOf(column)] ?? null)),
  );
}

function isSameKey(column: BoundColumn, one: Cell, other: Cell): boolean {
  const name = recordIdentifier([column]);
  return name([one.value ?? null]) === name([other.value ?? null]);
}

/** Undefined if some part of it is no value. */
export function keyOf(log: BoundLog, partOf: (column: BoundColumn) => Value | null | undefined): Row | undefined {
  const key = log.key.map(partOf);
  return key.includes(undefined) ? undefined : (key as Row);
}

/** For each key, its columns that a row of `records` has exactly. */
async function listedIn({ action, access }: RequestContext, keys: Row[]): Promise<BoundColumn[][]> {
  if (!action.records || keys.length === 0) return [];
  const [denials, linked] = await Promise.all([
    access.judge(keys, { locks: false }),
    access.withRecords(async ({ links }) => links.map(({ column }) => column)),
  ]);
  return denials.map((denial) => (denial ? [] : linked));
}

/** A typed key stays as it was typed if a record, stored or listed, has exactly that key. It reads only when cleaning changed one. */
export async function keepStoredKeys(context: RequestContext, edits: Edit[]): Promise<void> {
  const { log, access } = context;
  const isUnclean = ({ cells }: Edit): boolean =>
    log.key.some((column) => cleanedKey(column, cells.get(column)?.typed) !== undefined);
  const unclean = edits.filter(isUnclean).flatMap(({ cells }) => {
    const typedOf = (column: BoundColumn): string | undefined => {
      const typed = cells.get(column)?.typed;
      return cleanedKey(column, typed) === undefined ? undefined : typed;
    };
    const key = keyOf(log, (column) => typedOf(column) ?? cells.get(column)?.value);
    return key && !access.screen(key)
      ? { cells, key, columns: log.key.filter((column) => typedOf(column) !== undefined) }
      : [];
  });
  const keys = unclean.map(({ key }) => key);
  const [records, listed] = await Promise.all([context.records(keys), listedIn(context, keys)]);
  for (const [at, { cells, key, columns }] of unclean.entries()) {
    if (!records.get(log.idOf(key))?.exists && !columns.every((column) => listed[at]?.includes(column))) continue;
    for (const column of columns) cells.set(column, cellOf(column, key[log.key.indexOf(column)] ?? null));
  }
}
