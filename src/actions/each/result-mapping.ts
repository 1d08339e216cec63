import type { Row } from "../../bigquery/rows/row-layout";
import { type Field, finderOf } from "../../bigquery/schema";
import { ValueError, type ValueReader } from "../../bigquery/values/codec";
import { type Binding, type BoundColumn, bindColumn } from "../../columns/binding";
import { resultReader } from "../../columns/result-values";
import { RowShape } from "../../columns/row-shape";
import { convert } from "../../columns/sources";
import { columnMisfits, unfilledMisfits } from "../../columns/table-fit";
import { refuseFindings } from "../../common/finding";
import { type Json, textOf } from "../../common/json";
import { quoted } from "../../common/wording";
import type { ZoneAndLocale } from "../../config/column-rules";
import { optionTableOf } from "../../config/declaration";
import type { ResultField } from "../../looker/results/flattener";
import { mapFields, requireCompleteMap } from "./field-map";
import { keepingText } from "./new-columns";
import type { SourceRow } from "./row-copies";

interface Feed {
  column: BoundColumn;
  /** The field's index in a row of the result. */
  place: number;
  read: ValueReader;
}

/** Everything that is decided once for a result's fields, so that little is left to do for each value. */
export class ResultMapping {
  /** The columns that are the same in every row, then those that fields fill. */
  readonly columns: BoundColumn[];
  readonly shape: RowShape;
  /** Some value is read in the result's time zone. */
  readonly usesZone: boolean;
  /** The columns filled by a field whose options are in a table. */
  readonly lookedUp: BoundColumn[];
  private readonly feeds: Feed[];
  private readonly fedPlaces: number[];
  private readonly fedFields: ResultField[];

  /** Throws a Refusal if the fields do not fit the table. */
  constructor(
    readonly binding: Binding,
    readonly fields: readonly ResultField[],
    zoneAndLocale: ZoneAndLocale,
    timeZone: string | undefined,
  ) {
    const { action, schema } = binding;
    const map = mapFields(action, schema, fields);
    requireCompleteMap(action, fields, map);
    const fed = map.placed.map(({ column }) => column);
    const filled = [...binding.columns.map(({ config }) => config), ...fed];
    refuseFindings([...columnMisfits(action, fed, schema, zoneAndLocale), ...unfilledMisfits(action, schema, filled)]);

    const inSchema = finderOf(schema);
    this.feeds = map.placed.map(({ column: config, place }) => {
      const column = bindColumn(action, config, inSchema(config.name) as Field, zoneAndLocale);
      const from = fields[place];
      if (!from) return { column, place, read: column.read };
      const read = resultReader(column, from, timeZone);
      return { column, place, read: action.schema === "grow" ? keepingText(read, column, from) : read };
    });
    this.fedPlaces = this.feeds.map(({ place }) => place).filter((place) => fields[place]);
    this.fedFields = this.fedPlaces.map((place) => fields[place] as ResultField);
    this.columns = [...binding.columns, ...this.feeds.map(({ column }) => column)];
    this.shape = new RowShape(action, schema, this.columns);
    this.usesZone = this.feeds.some(({ column }) => JSON.stringify(column.field).includes('"TIMESTAMP"'));
    this.lookedUp = this.feeds.map(({ column }) => column).filter(({ config }) => optionTableOf(config));
  }

  /** Writes a result row's values into `row`, after the constant ones. Returns what is wrong with it, if anything. */
  fillRow(cells: Json[], row: Row): string | undefined {
    const { feeds } = this;
    const start = this.columns.length - feeds.length;
    try {
      for (let index = 0; index < feeds.length; index++) {
        const { column, place, read } = feeds[index] as Feed;
        const input = cells[place] ?? null;
        if (input === null && column.required) return this.problemsIn(cells);
        row[start + index] = input === null ? (column.rules.fallback ?? null) : read(input);
      }
      return undefined;
    } catch (error) {
      if (error instanceof ValueError) return this.problemsIn(cells);
      throw error;
    }
  }

  /** Returns the row without the fields that fill no column. */
  narrowed({ number, cells }: SourceRow): SourceRow {
    return { number, fields: this.fedFields, cells: this.fedPlaces.map((place) => cells[place] ?? null) };
  }

  /** Names a column, its value in this row, and the trouble with it. */
  describe(column: BoundColumn, cells: Json[], trouble: string): string {
    const feed = this.feeds.find((candidate) => candidate.column === column);
    const input = cells[feed?.place ?? -1] ?? null;
    return `${column.field.name}${feed ? ` is ${input === null ? "null" : quoted(textOf(input))}` : ""}: ${trouble}`;
  }

  private problemsIn(cells: Json[]): string {
    return this.feeds
      .flatMap(({ column, place, read }) => {
        const value = convert(column, cells[place] ?? null, read);
        return value instanceof ValueError ? this.describe(column, cells, value.message) : [];
      })
      .join(" ");
  }
}
