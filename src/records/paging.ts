import type { Parameters } from "../bigquery/rest/parameters";
import type { Row } from "../bigquery/rows/row-layout";
import { codecFor, machineText } from "../bigquery/values";
import type { Value } from "../bigquery/values/codec";
import { qualified } from "../columns/comparisons";
import { type ComparedColumn, identitySql } from "../columns/identity";
import { storedAs } from "../columns/lookup-tables";

// A page starts after the last key of the one before, so a record that comes or goes meanwhile shifts no other.

/** What a key is ordered by, given the SQL of its columns. */
export function orderTerms(key: ComparedColumn[], sql: string[]): string[] {
  return key.map((column, at) => identitySql(column, sql[at] as string));
}

/** SQL that holds for the keys after this one. NULL sorts first. */
export function comesAfter(alias: string, key: ComparedColumn[], last: Row, parameters: Parameters): string {
  const own = orderTerms(
    key,
    key.map(({ field }) => qualified(alias, field.name)),
  );
  const bounds = orderTerms(
    key,
    key.map(({ field }, at) => (last[at] === null ? "NULL" : parameters.one(field, last[at] as Value))),
  );
  return own.reduceRight((rest, term, at) => {
    const [later, same] =
      last[at] === null
        ? [`${term} IS NOT NULL`, `${term} IS NULL`]
        : [`${term} > ${bounds[at]}`, `${term} = ${bounds[at]}`];
    return rest ? `(${later} OR (${same} AND ${rest}))` : later;
  }, "");
}

export function cursorOf(key: ComparedColumn[], last: Row): string {
  const texts = key.map(({ field }, at) =>
    last[at] === null ? null : machineText(codecFor(field), last[at] as Value),
  );
  return Buffer.from(JSON.stringify(texts)).toString("base64url");
}

/** Undefined unless `cursorOf` could have made it. */
export function keyAt(key: ComparedColumn[], cursor: string): Row | undefined {
  let texts: unknown;
  try {
    texts = JSON.parse(Buffer.from(cursor, "base64url").toString());
  } catch {
    return undefined;
  }
  if (!Array.isArray(texts) || texts.length !== key.length) return undefined;
  const values = key.map(({ field }, at) => (texts[at] === null ? null : storedAs(field, String(texts[at]), "UTC")));
  return values.includes(undefined) ? undefined : (values as Row);
}
