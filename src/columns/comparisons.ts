import type { Parameters } from "../bigquery/rest/parameters";
import type { Field } from "../bigquery/schema";
import { quoteIdentifier } from "../bigquery/table-ref";
import type { Value } from "../bigquery/values/codec";
import { folded } from "../common/letter-case";

/** A bare name that is also the table's would be read as the whole row. */
export function qualified(alias: string, column: string): string {
  return `${alias}.${quoteIdentifier(column)}`;
}

export interface Compared {
  field: Field;
  /** It holds the user's email, which matches in any letter case. */
  anyCase?: boolean;
}

/** SQL that holds where a column has one of these values. There must be some. */
export function isAmong(
  alias: string,
  { field, anyCase }: Compared,
  values: readonly (Value | null)[],
  parameters: Parameters,
): string {
  const equals = (left: string, wanted: readonly Value[]): string =>
    wanted.length === 1
      ? `${left} = ${parameters.one(field, wanted[0] as Value)}`
      : `${left} IN UNNEST(${parameters.list(field, wanted)})`;
  const column = qualified(alias, field.name);
  const given = values.filter((value) => value !== null);
  const ways = given.length > 0 ? [equals(column, given)] : [];
  if (given.length > 0 && anyCase && field.type === "STRING")
    ways.push(equals(`LOWER(${column})`, (given as string[]).map(folded)));
  if (given.length < values.length) ways.push(`${column} IS NULL`);
  return ways.length === 1 ? (ways[0] as string) : `(${ways.join(" OR ")})`;
}
