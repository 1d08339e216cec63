import { type Field, findNamed, type Schema, sameName } from "../../../bigquery/schema";
import type { ActionConfig, ComputedColumn } from "../../../config/model";
import { followersOf, operandsInRecords } from "../../../config/source-columns";
import type { LogTable } from "./table";

// The columns of `_current` and `_effective`. Their SQL, their LookML and the warnings about them all start here.

/** A value column, and the column of `records` that it follows. */
export interface Follower {
  own: Field;
  source: Field;
}

type Meaning =
  | { role: "key" | "value"; at: number }
  | { role: "shown" | "operand" }
  | { role: "computed"; computed: ComputedColumn }
  | { role: "source" | "overridden" | "source_changed"; follower: Follower }
  | { role: "stamp" | "origin" };

export type ViewColumn = Meaning & { field: Field };

export interface ViewColumns {
  columns: ViewColumn[];
  /** Another column has the name of each of these. */
  leftOut: ViewColumn[];
}

/** Of two columns with one name, the view keeps the one whose role comes first. */
const PRECEDENCE: ViewColumn["role"][] = [
  "key",
  "value",
  "stamp",
  "computed",
  "shown",
  "source",
  "overridden",
  "source_changed",
  "origin",
  "operand",
];

function fieldOf(name: string, type: Field["type"]): Field {
  return { name, type, mode: "NULLABLE" };
}

const STAMP = [fieldOf("_edited_at", "TIMESTAMP"), fieldOf("_edited_by", "STRING")];
const ORIGIN = [fieldOf("_created_at", "TIMESTAMP"), fieldOf("_created_by", "STRING")];

function onceEach<T extends { name: string }>(all: T[]): T[] {
  return all.filter((one) => findNamed(all, one.name) === one);
}

export function computedColumnsOf(sharingActions: readonly ActionConfig[]): ComputedColumn[] {
  return onceEach(sharingActions.flatMap(({ computed }) => computed));
}

export function followersIn({ sharingActions, values }: LogTable, schema: Schema): Follower[] {
  return onceEach(sharingActions.flatMap(followersOf)).flatMap(({ name, follows }) => {
    const [own, source] = [findNamed(values, name), findNamed(schema, follows)];
    return own && source ? { own, source } : [];
  });
}

/** Returns the columns of `records` whose totals give the total of a computed percentage. */
function totalledOperands(action: ActionConfig): string[] {
  return operandsInRecords(
    action,
    action.computed.filter(({ percent }) => percent),
  );
}

function ownColumns(log: LogTable, computed: ComputedColumn[]): Record<"key" | "rest" | "end", ViewColumn[]> {
  return {
    key: log.key.map(({ field }, at) => ({ role: "key", at, field })),
    rest: [
      ...log.values.map((field, at): ViewColumn => ({ role: "value", at, field })),
      ...computed.map(
        (one): ViewColumn => ({ role: "computed", computed: one, field: fieldOf(one.name, one.type.type) }),
      ),
      ...STAMP.map((field): ViewColumn => ({ role: "stamp", field })),
    ],
    end: ORIGIN.map((field) => ({ role: "origin", field })),
  };
}

function withoutNamesakes(all: ViewColumn[]): ViewColumns {
  const ranked = all.toSorted((one, other) => PRECEDENCE.indexOf(one.role) - PRECEDENCE.indexOf(other.role));
  const isKept = (column: ViewColumn): boolean =>
    ranked.find(({ field }) => sameName(field.name, column.field.name)) === column;
  return { columns: all.filter(isKept), leftOut: all.filter((column) => !isKept(column)) };
}

export function currentColumns(log: LogTable, computed: ComputedColumn[]): ViewColumns {
  const { key, rest, end } = ownColumns(log, computed);
  return withoutNamesakes([...key, ...rest, ...end]);
}

/** `schema` is that of `records`. */
export function effectiveColumns(log: LogTable, schema: Schema): ViewColumns {
  const { sharingActions } = log;
  const { key, rest, end } = ownColumns(log, computedColumnsOf(sharingActions));
  const followers = followersIn(log, schema);
  const fieldsNamed = (names: string[]): Field[] => onceEach(names.flatMap((name) => findNamed(schema, name) ?? []));
  // The view has the key anyway, and has a column that its namesake follows as `<column>_source`.
  const shown = fieldsNamed(sharingActions.flatMap(({ records }) => records?.show ?? [])).filter(
    (field) =>
      !key.some((column) => sameName(column.field.name, field.name)) &&
      !followers.some(({ own, source }) => source === field && sameName(own.name, field.name)),
  );
  const operands = fieldsNamed(sharingActions.flatMap(totalledOperands)).filter((field) => !shown.includes(field));
  return withoutNamesakes([
    ...key,
    ...shown.map((field): ViewColumn => ({ role: "shown", field })),
    ...operands.map((field): ViewColumn => ({ role: "operand", field })),
    ...rest,
    ...followers.flatMap((follower) =>
      (["source", "overridden", "source_changed"] as const).map((role): ViewColumn => {
        const field = fieldOf(`${follower.own.name}_${role}`, role === "source" ? follower.own.type : "BOOL");
        return { role, follower, field };
      }),
    ),
    ...end,
  ]);
}
