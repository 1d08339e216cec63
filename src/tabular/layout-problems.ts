import { counted, quoted } from "../common/wording";
import { countFilled, isFilled } from "./blanks";
import { COMMON_SEPARATORS, readCells, TAB, type TextRow } from "./delimited-text";
import type { Table } from "./table";

const NUMBER_START = /^[^\p{L}\d]*([A-Z]{3} ?)?\d{1,3}$/u;
const NUMBER_REST = /^\d{3}(\.\d+)?\D*$/;
const MONEY_START = /^[-(]?\p{Sc} ?-?[1-9]\d{0,2}$/u;
const MONEY_REST = /^\d{3}\.\d\d\)?$/;
/** Matches a code such as CC10, and captures the letters that its series shares. */
const CODE = /^(\p{L}+[-_]?)\d+$/u;

/** What the caller has made of the header. A place is a cell's index in its row. */
export interface HeaderMeaning {
  /** The places whose cells may be numbers that are stored. */
  valuePlaces: number[];
  /** The places whose columns hold text, if the caller knows them. */
  textPlaces?: number[];
  /** Whether a row above the header would be lost if it were passed over as a title. */
  isRecord(row: TextRow): boolean;
  /** Whether a row below the header is a header too. */
  isHeader(row: TextRow): boolean;
}

/** A reason why a cell could be lost, or stored under the wrong heading. */
export interface LayoutProblem {
  kind:
    | "above_header"
    | "second_header"
    | "open_quote"
    | "long_row"
    | "split_number"
    | "other_separator"
    | "no_heading";
  row: TextRow;
  /** The place of the cell, if the problem is with one. */
  at?: number;
  message: string;
}

/** Returns the problems in the order of the rows. */
export function layoutProblems(table: Table, meaning: HeaderMeaning): LayoutProblem[] {
  const checker = new RowChecker(table, meaning);
  const message = "This is above the header. Move it under the header, or leave it out.";
  const isRecord = (row: TextRow): boolean => meaning.isRecord(row) || continuesKeys(row, table, meaning);
  return [
    ...table.above.filter(isRecord).map((row): LayoutProblem => ({ kind: "above_header", row, message })),
    ...table.rows.flatMap((row) => checker.rowProblem(row) ?? checker.cellsWithoutHeading(row)),
  ];
}

/** Words a problem for someone who pasted the table, as in `Row 3: This is a second header.` */
export function describeInPaste({ row, at, message }: LayoutProblem): string {
  const cell = at === undefined ? "" : `, column ${at + 1} ${quoted(row.cells[at] ?? "")}`;
  return `Row ${row.number}${cell}: ${message}`;
}

/** Whether a row has a whole key and a value. `isValid` says if a filled cell is a value of its column. */
export function looksLikeRecord(
  { cells }: TextRow,
  places: { keys: number[]; values: number[] },
  isValid: (at: number, text: string) => boolean,
): boolean {
  const holdsValue = (at: number): boolean => isFilled(cells[at]) && isValid(at, cells[at]);
  const { keys, values } = places;
  const hasKey = keys.length === 0 || (keys.every((at) => isFilled(cells[at])) && keys.some(holdsValue));
  return countFilled(cells) > 1 && hasKey && values.some(holdsValue);
}

/**
 * Whether a row has a value, valid or not, and a new code of the series under the header, as K0 is to K1. A title may
 * name a code that the table has, so that one does not count.
 */
function continuesKeys({ cells }: TextRow, { header, rows }: Table, { valuePlaces }: HeaderMeaning): boolean {
  const at = header.cells.findIndex((heading, place) => isFilled(heading) && !valuePlaces.includes(place));
  const [code, series] = CODE.exec(cells[at] ?? "") ?? [];
  if (!code || !valuePlaces.some((place) => isFilled(cells[place]))) return false;
  const keys = rows.map((row) => row.cells[at] ?? "");
  return !keys.includes(code) && keys.some((key) => CODE.exec(key)?.[1] === series);
}

class RowChecker {
  private readonly width: number;
  private readonly isHeaded: boolean[];
  /** The fewest cells that the header or a row has. A lone cell is more likely a remark than a record. */
  private readonly shortest: number;
  /** Every row is as long as the others, so what they have past the header is no accident. */
  private readonly areRowsAlike: boolean;

  constructor(
    private readonly table: Table,
    private readonly meaning: HeaderMeaning,
  ) {
    this.width = table.header.cells.length;
    this.isHeaded = table.header.cells.map(isFilled);
    const lengths = table.rows.map(({ cells }) => cells.length).filter((length) => length > 1);
    this.shortest = lengths.reduce((least, length) => Math.min(least, length), this.width);
    this.areRowsAlike = lengths.length > 1 && new Set(lengths).size === 1;
  }

  rowProblem(row: TextRow): LayoutProblem | undefined {
    const { separator, dialect } = this.table;
    const problem = (kind: LayoutProblem["kind"], message: string): LayoutProblem => ({ kind, row, message });
    if (this.meaning.isHeader(row))
      return problem("second_header", "This is a second header. Leave it out, or paste one table at a time.");
    if (row.hasOpenQuote && !(separator === TAB && dialect.allowsOpenQuoteBetweenTabs))
      return problem(
        "open_quote",
        'A quote here does not end with its cell. Put the whole cell in quotes, and write "" for one inside.',
      );
    if (this.isTooLong(row))
      return problem(
        "long_row",
        `This row has ${counted(row.cells.length, "cell")}, and the header has ${this.width}. If a value holds "${separator}", put it in quotes, as in "1${separator}234".`,
      );
    const number = this.splitNumberIn(row);
    if (number !== undefined)
      return problem(
        "split_number",
        `${quoted(number)} may be one number or two cells. Put it in quotes, or give every row ${counted(this.width, "cell")}.`,
      );
    const amount = this.splitAmountIn(row);
    if (amount !== undefined)
      return problem("split_number", `${quoted(amount)} may be one number or two cells. Put each value in quotes.`);
    if (this.hasOtherSeparator(row))
      return problem(
        "other_separator",
        "Its cells are not separated as the header's are. Separate them in the same way, or leave the row out.",
      );
    return undefined;
  }

  cellsWithoutHeading(row: TextRow): LayoutProblem[] {
    const message = "This cell has no header. Give it one, or leave it out.";
    const problems: LayoutProblem[] = [];
    for (const [at, text] of row.cells.entries()) {
      if (!this.isHeaded[at] && isFilled(text)) problems.push({ kind: "no_heading", row, at, message });
    }
    return problems;
  }

  /** In CSV, a separator inside a value moves the cells after it, and makes the row too long. */
  private isTooLong({ cells }: TextRow): boolean {
    if (this.table.separator === TAB || cells.length <= this.width) return false;
    return !this.table.dialect.allowsUnevenRows || cells.slice(this.width).some(isFilled);
  }

  /** Where rows may differ in length, a number that its comma has split makes no row too long. */
  private splitNumberIn({ cells, quotedPlaces }: TextRow): string | undefined {
    const { separator, dialect } = this.table;
    const isUneven = dialect.allowsUnevenRows
      ? cells.length > this.shortest && !this.areRowsAlike
      : this.shortest < this.width;
    if (separator !== "," || !isUneven) return undefined;
    const isBare = (at: number, pattern: RegExp): boolean =>
      pattern.test(cells[at] ?? "") && !quotedPlaces.includes(at);
    const start = this.meaning.valuePlaces.find((at) => isBare(at, NUMBER_START) && isBare(at + 1, NUMBER_REST));
    return start === undefined ? undefined : cells.slice(start, start + 2).join(",");
  }

  /** Even in a row of the right length, `$1,234.50` is hardly a price of 1 and a text. */
  private splitAmountIn({ cells, quotedPlaces }: TextRow): string | undefined {
    const { valuePlaces, textPlaces = [] } = this.meaning;
    if (this.table.separator !== ",") return undefined;
    const isBare = (at: number, pattern: RegExp): boolean =>
      pattern.test(cells[at] ?? "") && !quotedPlaces.includes(at);
    const isNumberPlace = (at: number): boolean => valuePlaces.includes(at) && !textPlaces.includes(at);
    const rest = textPlaces.find(
      (at) => isBare(at, MONEY_REST) && isBare(at - 1, MONEY_START) && isNumberPlace(at - 1),
    );
    return rest === undefined ? undefined : cells.slice(rest - 1, rest + 1).join(",");
  }

  private hasOtherSeparator({ cells, quotedPlaces }: TextRow): boolean {
    if (cells.length > 1 || quotedPlaces.length > 0) return false;
    const headings = countFilled(this.table.header.cells);
    const [written = ""] = cells;
    // Where a row may stop after its first cell, the comma of "Smith, Jo" is only punctuation.
    const text = this.table.dialect.allowsUnevenRows ? written.replace(/[,;] /g, " ") : written;
    const cellsAt = (separator: string): number => readCells(text, { separator })[0]?.length ?? 0;
    return headings > 1 && COMMON_SEPARATORS.some((separator) => cellsAt(separator) >= headings);
  }
}
