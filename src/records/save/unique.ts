import type { Row } from "../../bigquery/rows/row-layout";
import type { BoundColumn } from "../../columns/binding";
import type { RecordId } from "../../columns/identity";
import { groupBy } from "../../common/group-by";
import { listed } from "../../common/wording";
import type { RequestContext } from "../context";
import type { ProposedEdit } from "../logged-save";
import type { Change, EditProblem } from "../model";
import { areOwnKeys } from "../own-keys";
import type { RecordColumns } from "../record-columns";
import type { Holder } from "../stores/log/holders";
import type { UniqueRule, UniqueValue } from "../unique-rules";
import { keyText, valueText } from "../wording";
import { problemOf } from "./problems";
import { type UniqueSearch, uniqueValueAfter } from "./unique-search";

// The last part of validating: no two live records may share a unique value once the whole save has landed.

/** A record that would hold a value after the save. */
interface Holding {
  key: Row;
  value: UniqueValue;
  /** The change that gives it the value. It is absent if the record has that already, or is not in the save. */
  taker?: Change;
}

interface Collision {
  change: Change;
  other: Holding;
}

/** What a save would do, and what validating has found against it. */
interface Verdict {
  changes: Change[];
  problems: EditProblem[];
}

/**
 * Returns the verdict's problems and those of `unique`, in the order of the edits. `context` is of whoever gets the reply.
 * `carried` are the records that an amendment takes along from earlier proposals.
 */
export async function withUniqueProblems(
  context: RequestContext,
  search: UniqueSearch,
  { changes, problems }: Verdict,
  carried: ProposedEdit[] = [],
): Promise<EditProblem[]> {
  if (search.rules.length === 0) return problems;
  const { columns } = context;
  const others = holdersOutside(columns, await search.holders, changes, carried);
  // A record that is locked or stale gets no advice on its values.
  const barred = new Set(problems.flatMap(({ edit, code }) => (code === "invalid_values" ? [] : edit)));
  const collisions = search.rules
    .flatMap((rule) => collisionsUnder(columns, rule, others, changes))
    .filter(({ change }) => !barred.has(change.index));
  if (collisions.length === 0) return problems;
  const nameOf = await namesOf(context, collisions, changes);
  const found = collisions.map((collision) => collisionProblem(collision, nameOf(collision.other.key)));
  return problems.concat(found).sort((one, other) => one.edit - other.edit);
}

/** Returns the holders that the changes leave alone, as the carried edits would leave them. */
function holdersOutside(
  columns: RecordColumns,
  holders: Holder[],
  changes: Change[],
  carried: ProposedEdit[],
): Holder[] {
  const byId = new Map(holders.map((holder) => [columns.idOf(holder.key), holder]));
  for (const { key, op, values } of carried) {
    const id = columns.idOf(key);
    const parts = columns.key.map((column) => [column, columns.partOf(key, column)] as const);
    if (op === "remove") byId.delete(id);
    else byId.set(id, { key, values: new Map([...parts, ...(byId.get(id)?.values ?? []), ...values]) });
  }
  for (const { key } of changes) byId.delete(columns.idOf(key));
  return [...byId.values()];
}

/** A value stays with whoever has it already, or else goes to the first edit that asks for it. */
function collisionsUnder(columns: RecordColumns, rule: UniqueRule, others: Holder[], changes: Change[]): Collision[] {
  const holdings = [
    ...others.flatMap(({ key, values }): Holding | [] => {
      const value = rule.valueFrom((column) => values.get(column));
      return value ? { key, value } : [];
    }),
    ...changes.flatMap((change): Holding | [] => {
      const after = uniqueValueAfter(columns, rule, change);
      return after ? { key: change.key, value: after.value, taker: after.isNew ? change : undefined } : [];
    }),
  ];
  return [...groupBy(holdings, ({ value }) => value.id).values()].flatMap((sharing) => {
    const other = sharing.find(({ taker }) => !taker) ?? (sharing[0] as Holding);
    return sharing.flatMap(({ taker }) => (taker && taker !== other.taker ? { change: taker, other } : []));
  });
}

/** Makes the function that says what to call the other record. It takes queries only under `records` or users' options. */
async function namesOf(
  context: RequestContext,
  collisions: Collision[],
  changes: Change[],
): Promise<(key: Row) => string> {
  const { columns, access } = context;
  const keys = [...new Set(collisions.map(({ other }) => other.key))];
  const [denials, isOwn] = await Promise.all([access.judge(keys, { locks: false }), areOwnKeys(context, keys)]);
  const visible = new Set(keys.filter((_, at) => !denials[at] && isOwn[at]));
  // An id that a refused save has made names nothing.
  const unsaved = new Set<RecordId>(changes.flatMap(({ edit, key }) => (edit.madeId ? columns.idOf(key) : [])));
  return (key) => {
    if (unsaved.has(columns.idOf(key))) return "Another new record of this save";
    return visible.has(key) ? `The record ${keyText(columns.key, key)}` : "Another record";
  };
}

function collisionProblem({ change, other }: Collision, name: string): EditProblem {
  const { rule, values } = other.value;
  const isChanged = (column: BoundColumn): boolean => change.changed.includes(column);
  const column = rule.columns.find(isChanged) ?? rule.columns.find(({ isKey }) => !isKey) ?? rule.columns[0];
  const what = listed(rule.columns.map((one, at) => `${one.label.toLowerCase()} ${valueText(one, values[at])}`));
  const has = other.taker ? `would get the ${what} too` : `already has the ${what}`;
  return problemOf(
    change,
    column,
    `${name} ${has}, and no two records may share ${values.length > 1 ? "these" : "it"}.`,
  );
}
