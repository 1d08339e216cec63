import { Parameters } from "../../bigquery/rest/parameters";
import type { Row } from "../../bigquery/rows/row-layout";
import { sameName } from "../../bigquery/schema";
import type { Value } from "../../bigquery/values/codec";
import type { BoundColumn } from "../../columns/binding";
import { areAmongSql, isAmongSql } from "../../columns/comparisons";
import type { ComparedColumn } from "../../columns/identity";
import { recordIdentifier } from "../../columns/identity";
import { isValue } from "../../columns/options/user-options";
import type { GridCalls, GridRow, Texts } from "../../common/grid-protocol";
import type { JsonObject } from "../../common/json";
import { counted, quoted } from "../../common/wording";
import { RECORD_ALIAS, type RecordTable } from "../../records/access/record-table";
import { CLEARED } from "../../records/cells";
import type { RequestContext } from "../../records/context";
import { areOwnKeys, OwnKeyParts } from "../../records/own-keys";
import { comesAfter, cursorOf, keyAt } from "../../records/paging";
import { textOfValue } from "../../records/stored-values";
import { keyAndValuesReader, listingQuery } from "../../records/stores/log/listing";
import { withOptions } from "./cells";
import { gridColumns } from "./columns";
import { gridFacts } from "./facts";
import { readRecordPage, shownFields } from "./record-page";
import { badCall, cellText, listOf, objectOf, optionalText } from "./request";
import type { GridRoles } from "./roles";
import { GridTexts } from "./texts";

const MAX_PAGE_ROWS = 10_000;
const MAX_PAGE_CELLS = 150_000;
const MAX_FILTER_VALUES = 10_000;

interface Listed {
  key: Row;
  /** Absent if nobody has edited it. */
  values?: Row;
  shown?: Texts;
}

interface Page {
  listed: Listed[];
  next: string | undefined;
}

/** One page of the records that a user may see. */
class RowsCall {
  private readonly texts: GridTexts;
  private readonly size: number;
  /** The values that a column must have. The key columns that the hub fills are always among them. */
  private readonly wanted = new Map<BoundColumn, (Value | null)[]>();
  private readonly wantedOfShown = new Map<string, (string | null)[]>();

  constructor(
    private readonly context: RequestContext,
    private readonly after: string | undefined,
  ) {
    const { log, action } = context;
    this.texts = new GridTexts(log);
    const width = log.binding.columns.length + (action.records?.show.length ?? 0);
    this.size = Math.min(MAX_PAGE_ROWS, Math.ceil(MAX_PAGE_CELLS / width));
    for (const [column, { value }] of new OwnKeyParts(context).cells)
      this.wanted.set(column, value === undefined ? [] : [value]);
  }

  /** A filter's value may be an option's label, as a dashboard's filter often is. */
  async filter(filters: JsonObject): Promise<void> {
    const { context, texts } = this;
    for (const [name, given] of filters) {
      const inputs = listOf(given, `the filter on ${quoted(name)}`).map((input) => cellText(input, name));
      if (inputs.length > MAX_FILTER_VALUES)
        throw badCall(`a filter has more than ${counted(MAX_FILTER_VALUES, "value")}`);
      if (!texts.find(name) && context.action.records?.show.some((shown) => sameName(shown, name))) {
        this.wantedOfShown.set(name, inputs);
        continue;
      }
      const column = texts.column(name);
      if (column.isKey && !texts.key.includes(column)) throw badCall(`the hub itself fills ${quoted(name)}`);
      const cells = inputs.map((input) => (input === null ? CLEARED : texts.cell(column, input)));
      const readings = await withOptions(context, column, cells);
      const exact = column.field.type === "STRING" ? inputs : [];
      const values = [...exact, ...cells.map(({ value }) => value), ...readings.filter(isValue)];
      this.wanted.set(column, [...new Set(values.filter((value) => value !== undefined))]);
    }
  }

  async page(records: RecordTable | undefined): Promise<Page> {
    if ([...this.wanted.values()].some((values) => values.length === 0)) return { listed: [], next: undefined };
    return records ? this.pageOfRecords(records) : this.pageOfLog();
  }

  async rows(listed: Listed[]): Promise<GridRow[]> {
    const { log, access } = this.context;
    const tests = [...this.wanted]
      .filter(([column]) => !column.isKey)
      .map(([column, values]) => {
        const texts = new Set(values.map((value) => textOfValue(column, value)));
        return (row: Listed): boolean => texts.has(textOfValue(column, log.valueIn(row.values, column)));
      });
    const passing = listed.filter((row) => tests.every((test) => test(row)));
    // The query has applied the rules of access already, and the access policy has the last word.
    const whole = passing.filter(({ key, values }) => values || !key.includes(null));
    const [denials, isOwn] = await Promise.all([
      access.denialsOf(whole),
      areOwnKeys(
        this.context,
        passing.map(({ key }) => key),
      ),
    ]);
    return passing.flatMap((row, at) => {
      const denial = denials.get(row);
      if (denial?.code === "not_allowed" || !isOwn[at]) return [];
      return {
        key: this.texts.keyTexts(row.key),
        values: { ...row.shown, ...this.texts.valueTexts(row.values) },
        locked: denial?.message,
        unedited: row.values ? undefined : true,
      };
    });
  }

  private start(key: ComparedColumn[], alias: string, parameters: Parameters): string[] {
    if (this.after === undefined) return [];
    const last = keyAt(key, this.after);
    if (last) return [comesAfter(alias, key, last, parameters)];
    throw badCall("after is not the next of an earlier page");
  }

  private async stored(
    where: (parameters: Parameters) => string[],
    limit?: number,
  ): Promise<Required<Omit<Listed, "shown">>[]> {
    const { log, access, action, services, deadline } = this.context;
    const { table } = log;
    const parameters = new Parameters();
    const filters = log.key.flatMap((column, at) => {
      const values = this.wanted.get(column);
      return values ? isAmongSql(table.alias, table.key[at] as ComparedColumn, values, parameters) : [];
    });
    const { test } = access.visibility(
      table.key.map(({ field }) => table.column(field.name)),
      undefined,
      parameters,
    );
    const query = listingQuery(log, [test, ...filters, ...where(parameters)], parameters, limit);
    return (await services.bigquery.query(action.table, query, deadline)).rows.map(keyAndValuesReader(log));
  }

  private async pageOfLog(): Promise<Page> {
    const { key, alias } = this.context.log.table;
    const listed = await this.stored((parameters) => this.start(key, alias, parameters), this.size + 1);
    const hasMore = listed.splice(this.size).length > 0;
    return { listed, next: hasMore ? cursorOf(key, listed.at(-1)?.key as Row) : undefined };
  }

  /** The rows of `records` make the page, and the log is then read for their keys. */
  private async pageOfRecords(records: RecordTable): Promise<Page> {
    const { log } = this.context;
    const { links } = records;
    const { wanted, wantedOfShown, size } = this;
    const start = (parameters: Parameters): string[] => this.start(links, RECORD_ALIAS, parameters);
    const { found, next } = await readRecordPage(this.context, records, { wanted, wantedOfShown, size, start });
    const compared = links.map(({ at }) => log.table.key[at] as ComparedColumn);
    const name = recordIdentifier(compared);
    const byLink = new Map<string, { link: Row; shown: Texts; stored: Listed[] }>();
    for (const { link, shown } of found)
      if (!byLink.has(name(link))) byLink.set(name(link), { link, shown, stored: [] });
    const all = [...byLink.values()];
    const where = (parameters: Parameters): string[] => [
      areAmongSql(
        log.table.alias,
        compared,
        all.map(({ link }) => link),
        parameters,
      ),
    ];
    for (const record of all.length > 0 ? await this.stored(where) : []) {
      const owner = byLink.get(name(links.map(({ at }) => record.key[at] ?? null)));
      owner?.stored.push({ ...record, shown: owner.shown });
    }
    const unedited = (link: Row): Row =>
      log.key.map((column) => {
        const at = links.findIndex((one) => one.column === column);
        return (at >= 0 ? link[at] : this.texts.key.includes(column) ? null : this.wanted.get(column)?.[0]) ?? null;
      });
    return {
      listed: all.flatMap(({ link, shown, stored }) => (stored.length > 0 ? stored : { key: unedited(link), shown })),
      next,
    };
  }
}

export async function listRows(
  context: RequestContext,
  call: JsonObject,
  roles: GridRoles,
): Promise<GridCalls["rows"]["reply"]> {
  const after = optionalText(call, "after");
  const list = async (records?: RecordTable): Promise<GridCalls["rows"]["reply"]> => {
    const read = async (): Promise<{ rows: GridRow[]; next?: string }> => {
      const rowsCall = new RowsCall(context, after);
      await rowsCall.filter(objectOf(call.get("filters"), "filters"));
      const { listed, next } = await rowsCall.page(records);
      return { rows: await rowsCall.rows(listed), next };
    };
    const [columns, page, facts] = await Promise.all([
      gridColumns(context, records ? shownFields(context, records) : []),
      read(),
      after === undefined ? gridFacts(context, roles) : undefined,
    ]);
    return { columns, ...page, facts };
  };
  return context.action.records ? context.access.withRecords(list) : list();
}
