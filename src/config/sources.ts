import type { FieldType } from "../bigquery/schema";

/**
 * The sources that are written as one word, with the column types that can hold each. The first type is the one that a
 * new column gets. With none listed, any type will do, and a new column is a STRING.
 */
const PLAIN_SOURCES = {
  form: [],
  cell: [],
  now: ["TIMESTAMP", "DATETIME", "DATE", "TIME", "STRING"],
  row_count: ["INT64", "NUMERIC", "BIGNUMERIC", "FLOAT64", "STRING"],
  "plan.id": [],
  "plan.title": [],
  "plan.url": ["STRING"],
  write_id: ["STRING"],
} satisfies Record<string, FieldType[]>;

/** The sources that take a name after a dot, with how that name is described. */
const NAMED_SOURCES = { user: "attribute", param: "name", field: "view.field" };

type PlainKind = keyof typeof PLAIN_SOURCES;
type NamedKind = keyof typeof NAMED_SOURCES;

/** Where a column's value comes from. */
export type Source =
  { kind: PlainKind } | { kind: NamedKind; name: string } | { kind: "constant"; value: string | null };

export const PLAIN_KINDS = Object.keys(PLAIN_SOURCES) as PlainKind[];
export const NAMED_KINDS = Object.keys(NAMED_SOURCES) as NamedKind[];

/** The source of a key column whose ids the hub makes. See `ColumnConfig.newId`. */
export const NEW_ID = "new_id";
/** The length of such an id, as in 7K3M-Q9TD-X2WF. */
export const NEW_ID_LENGTH = 14;

/** Every source, as messages and editors list them. */
export const SOURCE_CHOICES: string[] = [
  ...PLAIN_KINDS,
  NEW_ID,
  ...NAMED_KINDS.map((kind) => `${kind}.<${NAMED_SOURCES[kind]}>`),
];

/** Returns the column types that can hold a source, or undefined if all can. */
export function typesFor({ kind }: Source): FieldType[] | undefined {
  const types: FieldType[] = kind in PLAIN_SOURCES ? PLAIN_SOURCES[kind as PlainKind] : [];
  return types.length > 0 ? types : undefined;
}
