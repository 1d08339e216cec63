import { Parameters } from "../../bigquery/rest/parameters";
import type { Query } from "../../bigquery/rest/queries";
import type { Row } from "../../bigquery/rows/row-layout";
import type { Field } from "../../bigquery/schema";
import { sameName } from "../../bigquery/schema";
import { codecFor, formText, machineText } from "../../bigquery/values";
import type { Value } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import { isAmongSql, qualified } from "../../columns/comparisons";
import type { ComparedColumn } from "../../columns/identity";
import { storedAs } from "../../columns/lookup-tables";
import type { Texts } from "../../common/grid-protocol";
import { RECORD_ALIAS, type RecordTable } from "../../records/access/record-table";
import type { RequestContext } from "../../records/context";
import { orderTerms } from "../../records/paging";
import { sourceOrderTerms, usedSourceFields } from "../../records/source-sql";
import { storedReader, textOfValue } from "../../records/stored-values";

export interface PageAsked {
  /** The values that a column of the action must have. */
  wanted: Map<BoundColumn, (Value | null)[]>;
  /** The texts that a column of `show` must have, by its name. */
  wantedOfShown: Map<string, (string | null)[]>;
  size: number;
}

/** Gives the conditions that say where a page starts. */
type PageStart = (parameters: Parameters) => string[];

export interface RecordRow {
  /** The values of the key columns that the table has, in the key's own types. */
  link: Row;
  /** The same values in the table's types, by which its rows are ordered. */
  position: Row;
  shown: Texts;
}

export interface RecordPage {
  found: RecordRow[];
  /** The position of the last row that was read, if more follow it. */
  end: Row | undefined;
}

/** A value of `records` in the type of the key's own column. */
function ownValue(column: BoundColumn, field: Field, value: Value): Value | undefined {
  return field.type === column.field.type
    ? value
    : storedAs(column.field, machineText(codecFor(field), value), column.rules.machine.timeZone);
}

/** The action's own column goes before one of the same name. */
export function shownFields({ action, binding }: RequestContext, records: RecordTable): Field[] {
  return records
    .shown(action.records?.show ?? [])
    .filter(({ name }) => !binding.columns.some(({ field }) => sameName(field.name, name)));
}

function pageQuery(
  context: RequestContext,
  records: RecordTable,
  fields: Field[],
  asked: PageAsked,
  start: PageStart,
): Query {
  const { hub } = context.services;
  const { timeZone } = hub;
  const { links } = records;
  const parameters = new Parameters();
  const among = (compared: ComparedColumn, values: (Value | null | undefined)[]): string => {
    const known = values.filter((value) => value !== undefined);
    return known.length > 0 ? isAmongSql(RECORD_ALIAS, compared, known, parameters) : "FALSE";
  };
  const sides = links.map(({ field }) => qualified(RECORD_ALIAS, field.name));
  const conditions = [
    ...sides.map((sql) => `${sql} IS NOT NULL`),
    ...links.flatMap((link) => {
      const texts = asked.wanted.get(link.column)?.map((value) => textOfValue(link.column, value));
      return texts
        ? among(
            link,
            texts.map((text) => (text === null ? null : storedAs(link.field, text, timeZone))),
          )
        : [];
    }),
    ...[...asked.wantedOfShown].map(([name, texts]) => {
      const field = records.field(name);
      return among(
        { field },
        texts.map((text) => (text === null ? null : storedAs(field, text, timeZone))),
      );
    }),
    ...start(parameters),
  ];
  // Of a key's several rows, the first is the one that the view takes.
  const ties = sourceOrderTerms(
    RECORD_ALIAS,
    records.schema,
    usedSourceFields(context.action, hub.actions, records.schema),
  );
  const sql = [
    `SELECT ${fields.map(({ name }, at) => `${qualified(RECORD_ALIAS, name)} AS found_${at}`).join(", ")}`,
    records.source(conditions, parameters),
    `ORDER BY ${[...orderTerms(links, sides), ...ties].join(", ")} LIMIT ${asked.size + 1}`,
  ];
  return { sql: sql.join(" "), parameters: parameters.all };
}

/** One page of the rows of `records` that the user may see. */
export async function readRecordPage(
  context: RequestContext,
  records: RecordTable,
  asked: PageAsked,
  start: PageStart,
): Promise<RecordPage> {
  const { services, access, deadline } = context;
  const { links } = records;
  const { timeZone, locale } = services.hub;
  const shown = shownFields(context, records).map((field) => ({ field, codec: codecFor(field) }));
  const fields = [...links, ...shown].map(({ field }) => field);
  const { rows } = await services.bigquery.query(
    records.table,
    pageQuery(context, records, fields, asked, start),
    deadline,
  );
  const hasMore = rows.splice(asked.size).length > 0;
  const readers = fields.map(storedReader);
  const all = rows.map((row) => readers.map((read, at) => read(row[at])));
  const found = all.flatMap((values) => {
    const link = links.map(({ column, field }, at) => ownValue(column, field, values[at] as Value));
    if (!links.every(({ column }, at) => link[at] !== undefined && access.admits(column, link[at]))) return [];
    const texts = shown.map(({ field, codec }, at) => {
      const value = values[links.length + at] ?? null;
      return [field.name, value === null ? null : formText(codec, value, { typed: true, timeZone, locale })];
    });
    return { link: link as Row, position: values.slice(0, links.length), shown: Object.fromEntries(texts) as Texts };
  });
  return { found, end: hasMore ? all.at(-1)?.slice(0, links.length) : undefined };
}
