import type { GridColumn } from "../../common/grid-protocol";
import { compare, type Decimal, decimalOf } from "../../tabular/decimal";
import type { GridModel } from "./grid-model";
import { isAmong, keyPartId } from "./key-identity";
import type { Line } from "./lines";
import { type GridField, isNumeric } from "./shape";
import { type Total, totalOf } from "./totals";

/** By column: the values to keep. */
export type ColumnFilters = Record<string, string[]>;

/** Which lines and fields the grid shows, and in what order. An edit moves no line until `arrange` is called. */
export class Layout {
  lines: Line[] = [];
  fields: GridField[] = [];
  /** The fields of `across`. */
  periods: GridField[] = [];
  /** The value column that fills them. */
  measure: GridColumn | undefined;
  search = "";
  sort: { field: GridField; descending: boolean } | undefined;
  /** The user's own filters, by column. A blank cell is null. */
  readonly chosen = new Map<GridColumn, Set<string | null>>();
  /** The filters that the hub applies. */
  imposed: ColumnFilters = {};
  /** Values of `across` that the user asked for. */
  readonly extraPeriods = new Set<string>();

  constructor(private readonly model: GridModel) {
    this.measure = model.shape.column(model.shape.facts.across?.value);
  }

  get hasTotals(): boolean {
    return this.fields.at(-1)?.total === true;
  }

  arrange(): void {
    this.arrangeFields();
    const { lines, drafts, pending, reviewing } = this.model;
    const listed = reviewing ? [] : [...lines.stored.values()];
    for (const id of pending.keys()) {
      const line = lines.get(id);
      if (reviewing || (!lines.stored.has(id) && this.passesImposed(line))) listed.push(line);
    }
    const shown = this.sorted(reviewing ? listed : this.filtered(listed));
    const isListed = new Set(drafts.lines.size > 0 ? listed : []);
    const own = reviewing ? [] : Array.from(drafts.lines.keys(), (id) => lines.get(id));
    this.lines = [...shown, ...own.filter((line) => !isListed.has(line))];
  }

  /** Follows the drafts, and leaves the other lines where they are. */
  adjust(): void {
    const { lines, drafts, pending, reviewing } = this.model;
    if (reviewing) return;
    this.arrangeFields();
    const kept = this.lines.filter(({ id, records }) => records.size > 0 || drafts.lines.has(id) || pending.has(id));
    const unlisted = [...drafts.lines.keys()].filter((id) => !lines.stored.has(id)).map((id) => lines.get(id));
    const isKept = new Set(unlisted.length > 0 ? kept : []);
    this.lines = [...kept, ...unlisted.filter((line) => !isKept.has(line))];
  }

  rowTotal(line: Line): Total {
    return totalOf(this.model, [line], this.periods);
  }

  /** Every value of a column, for a filter to choose from. */
  valuesOf(column: GridColumn): (string | null)[] {
    const { shape, lines } = this.model;
    if (column === shape.across) return this.acrossValues();
    const field = shape.field(column);
    const texts = Array.from(lines.stored.values(), (line) => this.model.cell(line, field).text);
    const distinct = new Map(texts.map((text) => [keyPartId(column, text), text]));
    return this.ordered([...distinct.values()], (text) => this.sortKey(column, text), false);
  }

  private arrangeFields(): void {
    const { shape, reviewing } = this.model;
    const { across } = shape;
    const { measure } = this;
    const roles = across ? ["shown"] : ["shown", "value", "automatic"];
    const plain = [...shape.keys, ...roles.flatMap((role) => shape.columns.filter((column) => column.role === role))];
    const chosen = reviewing ? undefined : across && this.chosen.get(across);
    const values = this.acrossValues().filter((value) => chosen?.has(value) ?? true);
    this.periods = measure ? values.map((value) => shape.field(measure, value)) : [];
    const isSummed = measure && isNumeric(measure) && !reviewing;
    const total = isSummed ? [{ id: `\t${measure.name}`, column: measure, across: "", total: true }] : [];
    this.fields = [...plain.map((column) => shape.field(column)), ...this.periods, ...total];
  }

  private acrossValues(): string[] {
    const { shape, lines, drafts, pending, reviewing, formats } = this.model;
    const { across } = shape;
    if (!across) return [];
    const periodsIn = (all: Iterable<Map<string, unknown>>): string[] => {
      const ids = new Set<string>();
      for (const cells of all) for (const id of cells.keys()) ids.add(id);
      return [...ids].flatMap((id) => shape.fieldById(id)?.across || []);
    };
    const options = (across.options ?? []).map(({ value }) => value);
    const proposed = periodsIn(pending.values());
    const offered = this.imposed[across.name] ?? [...options, ...lines.acrossValues, ...proposed];
    const typed = periodsIn(Array.from(drafts.lines.values(), ({ cells }) => cells));
    const texts = reviewing ? proposed : [...offered, ...this.extraPeriods, ...typed];
    const values = [...new Set(texts.map((text) => shape.acrossValue(text)))];
    if (across.kind !== "text") return this.ordered(values, (value) => this.sortKey(across, value), false);
    const place = (value: string): number => (options.includes(value) ? options.indexOf(value) : options.length);
    return values.sort((one, other) => place(one) - place(other) || formats.collator.compare(one, other));
  }

  private passesImposed({ key }: Line): boolean {
    return this.model.shape.keys.every((column) => {
      const wanted = this.imposed[column.name];
      return !wanted || isAmong(column, wanted)(key[column.name] ?? "");
    });
  }

  private filtered(lines: Line[]): Line[] {
    const { model } = this;
    const tests = [...this.chosen]
      .filter(([column]) => column !== model.shape.across)
      .map(([column, values]) => ({ field: model.shape.field(column), isChosen: isAmong(column, values) }));
    const words = this.search.toLowerCase().split(/\s+/).filter(Boolean);
    const searched = this.fields.filter(({ column }) => column.role === "key" || !isNumeric(column));
    const hasWords = (line: Line): boolean => {
      const texts = searched.map((field) => {
        const { text } = model.cell(line, field);
        return text === null ? "" : `${text} ${model.formats.label(field.column, text) ?? ""}`;
      });
      const all = texts.join(" ").toLowerCase();
      return words.every((word) => all.includes(word));
    };
    return lines.filter(
      (line) =>
        tests.every(({ field, isChosen }) => isChosen(model.cell(line, field).text)) &&
        (words.length === 0 || hasWords(line)),
    );
  }

  private sorted(lines: Line[]): Line[] {
    if (!this.sort) return lines;
    const { field, descending } = this.sort;
    const keyOf = (line: Line): SortKey =>
      field.total ? this.rowTotal(line).sum : this.sortKey(field.column, this.model.cell(line, field).text);
    return this.ordered(lines, keyOf, descending);
  }

  private sortKey(column: GridColumn, text: string | null): SortKey {
    if (text === null || column.kind === "date") return text;
    const isNumber = column.kind === "number" || column.kind === "percent";
    return this.model.formats.label(column, text) ?? (isNumber ? decimalOf(text) : undefined) ?? text;
  }

  /** Numbers come before texts, and blanks last, in either direction. */
  private ordered<T>(items: T[], keyOf: (item: T) => SortKey, descending: boolean): T[] {
    const { collator } = this.model.formats;
    const rank = (key: SortKey): number => (key === null ? 2 : Number(typeof key === "string"));
    const order = (one: SortKey, other: SortKey): number => {
      if (one === null || other === null) return 0;
      return typeof one === "string" ? collator.compare(one, other as string) : compare(one, other as Decimal);
    };
    return items
      .map((item) => ({ item, key: keyOf(item) }))
      .sort((one, other) => rank(one.key) - rank(other.key) || order(one.key, other.key) * (descending ? -1 : 1))
      .map(({ item }) => item);
  }
}

type SortKey = Decimal | string | null;
