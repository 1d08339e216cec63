import { Parameters } from "../bigquery/rest/parameters";
import type { Query } from "../bigquery/rest/queries";
import type { Row } from "../bigquery/rows/row-layout";
import type { Field } from "../bigquery/schema";
import { tableName } from "../bigquery/table-ref";
import { typeName } from "../bigquery/type-names";
import type { Value } from "../bigquery/values/codec";
import type { BoundColumn } from "../columns/binding";
import { areAmongSql, qualified } from "../columns/comparisons";
import { identitySql, type RecordId, recordIdentifier } from "../columns/identity";
import { misconfigured } from "../common/refusal";
import { operandsInRecords } from "../config/source-columns";
import { RECORD_ALIAS, type RecordTable } from "./access/record-table";
import type { RequestContext } from "./context";
import type { SourceRow } from "./model";
import { canFollow, firstSourceRowSql, followedSql, operandSql, usedSourceFields } from "./source-sql";
import { storedReader } from "./stored-values";

/** By the id of the record. */
export type SourceRows = Map<RecordId, SourceRow>;

function followedField(records: RecordTable, { field, config }: BoundColumn): Field {
  const source = records.field(config.follows as string);
  if (canFollow(field, source)) return source;
  throw misconfigured(
    `${field.name} is ${typeName(field)}, so it cannot follow ${source.name} of ${tableName(records.table)}, which is ${typeName(source)}. Correct hub.yaml.`,
  );
}

/** A row of the result has the key in the source's types, then the followed values, then the operands. */
function sourceQuery(context: RequestContext, records: RecordTable, linked: Row[], operands: string[]): Query {
  const { action, columns, services } = context;
  const parameters = new Parameters();
  const sqlOf = ({ name }: Field): string => qualified(RECORD_ALIAS, name);
  const selected = [
    ...records.links.map(({ field }) => sqlOf(field)),
    ...columns.following.map((column) => {
      const source = followedField(records, column);
      return followedSql(column.field, source, sqlOf(source));
    }),
    ...operands.map((name) => operandSql(records.field(name), sqlOf(records.field(name)))),
  ];
  const used = usedSourceFields(action, services.hub.actions, records.schema);
  const keySql = records.links.map((link) => identitySql(link, sqlOf(link.field)));
  const sql = [
    `SELECT ${selected.map((value, at) => `${value} AS source_${at}`).join(", ")}`,
    records.from([areAmongSql(RECORD_ALIAS, records.links, linked, parameters)]),
    firstSourceRowSql(RECORD_ALIAS, records.schema, used, keySql),
  ];
  return { sql: sql.join("\n"), parameters: parameters.all };
}

/** Reads what `records` holds for these keys, if the action follows it or computes with it. The caller asks `access`. */
export async function readSources(context: RequestContext, keys: readonly Row[]): Promise<SourceRows> {
  const { action, services, deadline } = context;
  const sources: SourceRows = new Map();
  if (!action.records || !action.mode.keepsEditLog || keys.length === 0) return sources;
  const { columns } = context;
  const operands = operandsInRecords(action);
  if (columns.following.length + operands.length === 0) return sources;

  return context.access.withRecords(async (records) => {
    const { links } = records;
    if (links.length < columns.key.length)
      throw misconfigured(`${tableName(records.table)} lacks a column of the key, which follows and compute need.`);
    const wanted = keys.map((key) => ({ key, linked: records.linked(key) }));
    const linked = wanted.flatMap((one) => (one.linked ? [one.linked] : []));
    if (linked.length === 0) return sources;
    const { rows } = await services.bigquery.query(
      records.table,
      sourceQuery(context, records, linked, operands),
      deadline,
    );

    const idOf = recordIdentifier(links);
    const readers = [...links, ...columns.following].map(({ field }) => storedReader(field));
    const byLink = new Map<RecordId, SourceRow>();
    for (const row of rows) {
      const values = readers.map((read, at) => read(row[at]));
      const followed = (at: number): Value | null => values[links.length + at] ?? null;
      byLink.set(idOf(values), {
        followed: new Map(columns.following.map((column, at) => [column, followed(at)])),
        operands: new Map(operands.map((name, at) => [name.toLowerCase(), row[readers.length + at] as string | null])),
      });
    }
    for (const one of wanted) {
      const source = one.linked && byLink.get(idOf(one.linked));
      if (source) sources.set(columns.idOf(one.key), source);
    }
    return sources;
  });
}
