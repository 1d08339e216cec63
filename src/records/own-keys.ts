import type { Row } from "../bigquery/rows/row-layout";
import { type Value, ValueError } from "../bigquery/values/codec";
import type { BoundColumn } from "../columns/binding";
import { recordIdentifier } from "../columns/identity";
import { NO_RESULT, type ResultFacts, readSource } from "../columns/sources";
import { matchesOf } from "../config/declaration";
import type { Send } from "../looker/send";
import { type Cell, cellRead, keyCells } from "./cells";
import type { RequestContext } from "./context";

// A key is a user's own in two ways: the hub fills a part of it from who they are, or matches its options to them.

/** Returns what the hub itself gives these columns. */
export function automaticCells(columns: BoundColumn[], send: Send, result: ResultFacts): Map<BoundColumn, Cell> {
  return new Map(
    columns.map((column) => [column, cellRead(column, readSource(column, send, new Map(), result), undefined)]),
  );
}

/** The key columns that the hub fills itself, as it fills them for one request. */
export class OwnKeyParts {
  readonly cells: Map<BoundColumn, Cell>;
  private readonly tests = new Map<BoundColumn, (value: Value | null) => boolean>();

  constructor({ columns, send }: RequestContext, result: ResultFacts = NO_RESULT) {
    this.cells = automaticCells(columns.automaticKey, send, result);
    for (const [column, own] of this.cells) {
      const idOf = recordIdentifier([column]);
      const ownId = idOf([own.value ?? null]);
      this.tests.set(column, (value) => idOf([value]) === ownId);
    }
  }

  /** Whether a key of the user's can have this value. */
  admits(column: BoundColumn, value: Value | null): boolean {
    return this.tests.get(column)?.(value) ?? true;
  }
}

/** Returns, for each key, whether it is the user's own. `access` has rules of its own, which this does not apply. */
export async function areOwnKeys(context: RequestContext, keys: Row[]): Promise<boolean[]> {
  const { columns, optionChecks } = context;
  const parts = new OwnKeyParts(context);
  const hasOwnParts = (key: Row): boolean =>
    columns.automaticKey.every((column) => parts.admits(column, columns.partOf(key, column)));
  const personal = columns.key.filter(({ config }) => matchesOf(config).some(({ source }) => source.kind === "user"));
  if (personal.length === 0) return keys.map(hasOwnParts);

  const records = keys.map((key) => ({ key, cells: keyCells(columns.key, key), values: undefined }));
  await optionChecks.check(records);
  return records.map(
    (record) =>
      hasOwnParts(record.key) &&
      personal.every((column) => !(optionChecks.reading(record, column) instanceof ValueError)),
  );
}
