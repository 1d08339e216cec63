import type { BigQuery } from "../../bigquery";
import type { Field } from "../../bigquery/schema";
import { codecFor, machineText } from "../../bigquery/values";
import { attempt, type Value, ValueError } from "../../bigquery/values/codec";
import { type Json, textAt, textOf } from "../../common/json";
import { RecentResults } from "../../common/recent-results";
import { listed } from "../../common/wording";
import { formFieldName, optionTableOf } from "../../config/declaration";
import type { Match, Option, OptionTable } from "../../config/model";
import type { Send } from "../../looker/send";
import type { Binding, BoundColumn } from "../binding";
import type { ValueOrProblem } from "../sources";
import { LookupTables } from "./lookup-tables";
import { MAX_OPTIONS, OptionQueries } from "./queries";

const CACHE = { keepMs: 30_000, maxEntries: 200 };

export interface MatchValues {
  binding: Binding;
  send: Send;
  readings: ReadonlyMap<BoundColumn, ValueOrProblem>;
}

export function parentOf({ source }: Match, { form }: Binding): BoundColumn | undefined {
  return source.kind === "form" ? form.get(formFieldName(source.name).toLowerCase()) : undefined;
}

/** The canonical text of an option in its column's type, so that 1.50 and 1.5 are the same option. */
export function canonical({ rules }: BoundColumn, input: Json): string | undefined {
  const value = rules.typedValue(input);
  return value === undefined ? undefined : machineText(rules.codec, value);
}

function filterText(match: Match, { binding, send, readings }: MatchValues): string | undefined {
  const { source } = match;
  if (source.kind === "user") return send.userAttribute(source.name);
  if (source.kind !== "form") return textAt(send.request.params, source.kind === "cell" ? "value" : source.name);
  const parent = parentOf(match, binding);
  const value = (parent && readings.get(parent)) ?? null;
  return !parent || value === null || value instanceof ValueError ? undefined : machineText(parent.rules.codec, value);
}

/** A text as a value of a lookup table's column. Undefined if that column can hold no such value. */
function storedAs(field: Field, text: string, timeZone: string): Value | undefined {
  const value = attempt(() => codecFor(field).reader({ typed: false, timeZone })(text));
  return value instanceof ValueError ? undefined : value;
}

/** Options that live in tables. */
export class OptionLookup {
  private readonly recent: RecentResults<Json[][]>;
  private readonly tables: LookupTables;

  constructor(
    private readonly bigquery: BigQuery,
    private readonly timeZone: string,
  ) {
    this.tables = new LookupTables(bigquery);
    this.recent = new RecentResults(bigquery.clock, CACHE);
  }

  /** The options to show. Undefined if there are too many. */
  async list(source: OptionTable, matchValues: MatchValues, deadline: number): Promise<Option[] | undefined> {
    const filters = source.match.map((match) => filterText(match, matchValues));
    if (filters.includes(undefined)) return [];
    const rows = await this.cached(source, filters as string[], deadline);
    if (rows.length > MAX_OPTIONS) return undefined;
    const labels = new Map(rows.toReversed().map(([value = null, label]) => [textOf(value), textOf(label ?? value)]));
    return [...new Set(rows.map(([value = null]) => textOf(value)))].map((value) => ({
      value,
      label: labels.get(value) || value,
    }));
  }

  /** Says why the column's value is not one of its table's options, if it is not. */
  async verify(column: BoundColumn, matchValues: MatchValues, deadline: number): Promise<ValueError | undefined> {
    const source = optionTableOf(column.config);
    const value = matchValues.readings.get(column) ?? null;
    if (!source || value === null || value instanceof ValueError) return undefined;
    const filters = source.match.map((match) => filterText(match, matchValues));
    if (!filters.includes(undefined) && (await this.has(source, filters as string[], column, value, deadline)))
      return undefined;
    const parents = source.match.flatMap((match) => parentOf(match, matchValues.binding)?.label ?? []);
    return new ValueError(
      `This is not one of the options${parents.length > 0 ? ` for this ${listed(parents)}` : ""}. Choose another.`,
    );
  }

  private async has(
    source: OptionTable,
    filters: string[],
    column: BoundColumn,
    value: Value,
    deadline: number,
  ): Promise<boolean> {
    const text = machineText(column.rules.codec, value);
    const rows = await this.cached(source, filters, deadline);
    if (rows.some(([option = null]) => option === text || canonical(column, option) === text)) return true;
    // The option may be past the cap, or newer than the cache.
    return (await this.read(source, filters, deadline, text)).length > 0;
  }

  private cached(source: OptionTable, filters: string[], deadline: number): Promise<Json[][]> {
    return this.recent.get(JSON.stringify([source, filters]), () => this.read(source, filters, deadline));
  }

  private async read(source: OptionTable, filters: string[], deadline: number, only?: string): Promise<Json[][]> {
    const rows = await this.tables.using(source.table, deadline, async (schema) => {
      const queries = new OptionQueries(source, schema);
      const values = queries.matched.map(({ field }, index) =>
        storedAs(field, filters[index] as string, this.timeZone),
      );
      const wanted = only === undefined ? undefined : storedAs(queries.value, only, this.timeZone);
      if (values.includes(undefined) || (only !== undefined && wanted === undefined)) return undefined;
      return (await this.bigquery.query(source.table, queries.list(values as Value[], wanted), deadline)).rows;
    });
    return rows ?? [];
  }
}
