import type { Row } from "../../bigquery/rows/row-layout";
import type { Value } from "../../bigquery/values/codec";
import { ValueError } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import type { ResultFacts } from "../../columns/sources";
import { cleanedKey, convert, readSource } from "../../columns/sources";
import { isEmail } from "../../config/declaration";
import { isSupplied } from "../../config/edits";
import type { Send } from "../../looker/send";
import type { Cell, Edit } from "../../records/edit";
import { cellOf, cellRead } from "../../records/edit";
import type { BoundLog } from "../../records/log/bound-log";
import { keyNamer } from "../../records/stored-values";
import type { Editor } from "./editor";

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
export function completeKeys({ log, send }: Editor, edits: Edit[], result: ResultFacts): void {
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

function isSameKey(column: BoundColumn, one: Cell, other: Cell): boolean {
  const name = keyNamer([{ field: column.field, anyCase: isEmail(column.config.source) }]);
  return name([one.value ?? null]) === name([other.value ?? null]);
}

/** Undefined if some part of it is no value. */
export function keyOf(log: BoundLog, partOf: (column: BoundColumn) => Value | null | undefined): Row | undefined {
  const key = log.key.map(partOf);
  return key.includes(undefined) ? undefined : (key as Row);
}

/** A typed key stays as it was typed if a record has exactly that key. It reads only when cleaning changed one. */
export async function keepStoredKeys(editor: Editor, edits: Edit[]): Promise<void> {
  const { log, guard } = editor;
  const unclean = edits.flatMap(({ cells }) => {
    const typedOf = (column: BoundColumn): string | undefined => {
      const typed = cells.get(column)?.typed;
      return cleanedKey(column, typed) === undefined ? undefined : typed;
    };
    if (!log.key.some((column) => typedOf(column) !== undefined)) return [];
    const key = keyOf(log, (column) => typedOf(column) ?? cells.get(column)?.value);
    return key && !guard.screen(key)
      ? { cells, key, columns: log.key.filter((column) => typedOf(column) !== undefined) }
      : [];
  });
  const records = await editor.records(unclean.map(({ key }) => key));
  for (const { cells, key, columns } of unclean) {
    if (!records.get(log.nameOf(key))?.exists) continue;
    for (const column of columns) cells.set(column, cellOf(column, key[log.key.indexOf(column)] ?? null));
  }
}
