import * as v from "valibot";
import { findNamed, type Schema, sameName } from "../bigquery/schema";
import { tableName } from "../bigquery/table-ref";
import type { Finding } from "../common/finding";
import { holdsEmail } from "../config/declaration";
import type { ActionConfig } from "../config/model";
import { TEXT } from "./comparisons";
import { DescriptionMemo } from "./description-memo";
import { ignoresCase } from "./identity";

/** What makes two rows of an edit log one record. */
export interface LogKey {
  columns: string[];
  /** Those of `columns` that compare in any letter case. */
  anyCase: string[];
}

/** `apply` writes the key that a log was made for, and the hub reads it. A table of 0.1.0 has none. */
export const RECORDED_KEY: DescriptionMemo<LogKey> = new DescriptionMemo(
  "_op",
  "The table's key:",
  v.object({ columns: v.pipe(v.array(v.string()), v.nonEmpty()), anyCase: v.array(v.string()) }),
);

export function declaredKey(action: ActionConfig, schema: Schema): LogKey {
  const anyCase = action.key.filter((name) =>
    ignoresCase({ field: findNamed(schema, name) ?? TEXT, anyCase: holdsEmail(action, name) }),
  );
  return { columns: action.key, anyCase };
}

export function hasName(names: readonly string[], name: string): boolean {
  return names.some((other) => sameName(other, name));
}

export function areSameNames(one: readonly string[], other: readonly string[]): boolean {
  return one.length === other.length && one.every((name) => hasName(other, name));
}

/** The order of a key's columns changes no record. */
export function isSameKey(one: LogKey, other: LogKey): boolean {
  return areSameNames(one.columns, other.columns) && areSameNames(one.anyCase, other.anyCase);
}

export function keyText({ columns, anyCase }: LogKey): string {
  return `[${columns.map((name) => (hasName(anyCase, name) ? `${name} in any letter case` : name)).join(", ")}]`;
}

export function otherKeyProblem({ table }: ActionConfig, madeFor: LogKey, declared: LogKey): string {
  return `${tableName(table)} was made for the key ${keyText(madeFor)}, but hub.yaml gives it ${keyText(declared)}.`;
}

/** Under another key than its table's, a hub would read and write other records than the views show. */
export function logKeyMisfits(action: ActionConfig, schema: Schema): Finding[] {
  const [madeFor, declared] = [RECORDED_KEY.read(schema), declaredKey(action, schema)];
  if (!madeFor || isSameKey(madeFor, declared)) return [];
  const fix = 'Put the key back, or run "looker-writeback apply", which prints the way to the new one.';
  return [{ problem: otherKeyProblem(action, madeFor, declared), fix }];
}
