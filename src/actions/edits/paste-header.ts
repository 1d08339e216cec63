import { sameName } from "../../bigquery/schema";
import { ValueError } from "../../bigquery/values/codec";
import type { Binding, BoundColumn } from "../../columns/binding";
import { isValue } from "../../columns/options/user-options";
import { cleaned } from "../../common/clean-text";
import { folded } from "../../common/letter-case";
import { listed, quoted, suggestion } from "../../common/wording";
import { optionTableOf } from "../../config/declaration";
import { isEditable } from "../../config/edits";
import type { Cell } from "../../records/model";
import { cellReader } from "../../records/model";
import { textOfValue } from "../../records/stored-values";
import { suppliedKey } from "./keys";

/** One column of pasted cells. */
export interface Heading {
  /** Its place in a row. */
  at: number;
  text: string;
  column: BoundColumn;
  read(text: string): Cell;
  /** The value of `across` that heads it. */
  across?: Cell;
}

export interface Header {
  keys: Heading[];
  values: Heading[];
  /** Those under a value of `across`. */
  spread: Heading[];
  /** The places that have a heading, or that only show a column of `records`. */
  known: Set<number>;
  problems: string[];
}

/** A key as plain as this is surely no record's. */
export const ONLY_TOTAL = /^\s*((grand|sub)[\s-]*)?totals?[\s:]*$/i;
export const MENTIONS_TOTAL = /\b((sub)?totals?|sum)\b/i;

export function totalAdvice(what: "row" | "column"): string {
  return `Totals are not saved. Leave this ${what} out.`;
}

/** A header without what people vary in it. */
export function loosely(name: string): string {
  return folded(cleaned(name)).replace(/[\s_-]+/g, "");
}

/** The columns that a paste into one action may have, and how a header names them. */
export class PasteColumns {
  readonly key: BoundColumn[];
  readonly editable: BoundColumn[];
  readonly across: BoundColumn | undefined;
  private readonly byName = new Map<string, BoundColumn[]>();
  private readonly shown: Set<string>;

  constructor(readonly binding: Binding) {
    const { action, columns } = binding;
    this.key = suppliedKey({ key: columns.filter(({ isKey }) => isKey) });
    this.editable = columns.filter(({ config }) => isEditable(action, config));
    this.across = this.key.find(({ field }) => sameName(field.name, action.across ?? ""));
    for (const column of columns)
      for (const name of new Set([column.field.name, column.label].map(loosely)))
        this.byName.set(name, [...(this.byName.get(name) ?? []), column]);
    this.shown = new Set(action.records?.show.map(loosely));
  }

  /** More than one if the text does not say which. */
  named(text: string): BoundColumn[] {
    const found = this.byName.get(loosely(text)) ?? [];
    const exact = found.filter(({ field, label }) => [field.name, label].includes(text.trim()));
    return exact.length === 1 ? exact : found;
  }

  /** How many columns a row names. */
  fit(row: string[]): number {
    return new Set(row.flatMap((text) => this.named(text))).size;
  }

  /** Says which header to use. */
  get advice(): string {
    const { key, editable, across } = this;
    const labels = (columns: BoundColumn[]): string => columns.map(({ label }) => label).join(", ");
    const long = `Use the header: ${labels([...key, ...editable])}.`;
    return across
      ? `${long} Or, in place of ${across.label} and ${editable[0]?.label}, give each ${across.label.toLowerCase()} a column of its own.`
      : long;
  }

  /** `number` is the row's, in the pasted text. */
  header(row: string[], number: number): Header {
    const header: Header = { keys: [], values: [], spread: [], known: new Set(), problems: [] };
    const across = row.some((text) => this.named(text).includes(this.across as BoundColumn)) ? undefined : this.across;
    const taken = new Map<BoundColumn | string, string>();
    for (const [at, written] of row.entries()) {
      const text = cleaned(written);
      if (text === "") continue;
      header.known.add(at);
      if (this.named(text).length === 0 && this.shown.has(loosely(text))) continue;
      const heading = this.heading(at, text, across);
      const refuse = (why: string): void => void header.problems.push(`${headerPlace(number, text)}: ${why}`);
      if (typeof heading === "string") {
        refuse(heading);
        continue;
      }
      const meaning = heading.across
        ? (textOfValue(across as BoundColumn, heading.across.value) ?? text)
        : heading.column;
      if (taken.has(meaning))
        refuse(`This column is given twice, first as ${quoted(taken.get(meaning) ?? "")}. Keep one.`);
      else taken.set(meaning, text);
      header[heading.across ? "spread" : heading.column.isKey ? "keys" : "values"].push(heading);
    }
    header.problems.push(...this.gaps(header).map((gap) => `Row ${number}: ${gap}`));
    return header;
  }

  /** Or why the text is none. */
  private heading(at: number, text: string, across: BoundColumn | undefined): Heading | string {
    const headed = (column: BoundColumn): Heading => ({ at, text, column, read: cellReader(column, { habits: true }) });
    const [column, ...others] = this.named(text);
    if (column && others.length > 0)
      return `Several columns have this name. Write ${listed(
        [column, ...others].map(({ field }) => field.name),
        "or",
      )}.`;
    const open = [...this.key, ...this.editable];
    if (column) return open.includes(column) ? headed(column) : "The hub fills this column itself. Leave it out.";

    let unknown = `There is no such column. ${suggestion(
      text,
      open.map(({ label }) => label),
    )}`;
    if (across) {
      const cell = cellReader(across, { habits: true })(text);
      // Only the save can tell whether it is the label of an option in a table.
      const mayBeLabel = (optionTableOf(across.config)?.label.length ?? 0) > 0;
      if ((isValue(cell.reading) || mayBeLabel) && !isFreeTotal(across, text))
        return { ...headed(this.editable[0] as BoundColumn), across: cell };
      if (cell.reading instanceof ValueError)
        unknown = `This is neither a column nor a value of ${across.label}. ${cell.reading.message}`;
    }
    return MENTIONS_TOTAL.test(text) ? totalAdvice("column") : unknown;
  }

  /** What a header lacks, or has in two ways. */
  private gaps({ keys, values, spread }: Header): string[] {
    const given = [...keys.map(({ column }) => column), ...(spread.length > 0 ? [this.across] : [])];
    const missing = this.key.filter((column) => column.required && !given.includes(column));
    const twice = values.find(({ column }) => column === spread[0]?.column);
    const gaps = missing.map(({ label }) => `The header lacks ${label}.`);
    if (twice)
      gaps.push(
        `The columns such as ${quoted(spread[0]?.text ?? "")} hold ${twice.column.label}, so leave out ${quoted(twice.text)}.`,
      );
    if (values.length + spread.length === 0 && this.editable.length > 0) gaps.push("The header has no column to save.");
    return gaps;
  }
}

export function headerPlace(number: number, text: string): string {
  return `Row ${number}, header ${quoted(text)}`;
}

/** With no options to refuse it, a spreadsheet's "Total" would become a record. */
export function isFreeTotal({ config }: BoundColumn, text: string): boolean {
  return !config.options && ONLY_TOTAL.test(text);
}
