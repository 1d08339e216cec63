import { readFileSync } from "node:fs";
import { CsvError, parse } from "csv-parse/sync";
import { loosely, ONLY_TOTAL } from "../../actions/edits/paste-header";
import { decodeSpreadsheetFile } from "../../common/text-file";
import { counted, quoted } from "../../common/wording";

// The header and rows of a CSV file, wherever in it a person or a spreadsheet has put them.

/** In the order of preference. A comma is the most common within a cell, so it splits only what the others do not. */
const SEPARATORS = ["\t", ";", ",", "|"];
const MAX_TITLE_ROWS = 20;

/** What is wrong at one line of a CSV file. */
export class CsvMistake extends Error {
  constructor(
    readonly line: number,
    readonly reason: string,
  ) {
    super(`Line ${line}: ${reason}`);
  }
}

export interface SheetRow {
  /** Where it starts in the file. */
  line: number;
  cells: string[];
}

export interface Sheet {
  separator: string;
  header: SheetRow;
  /** None is empty, and each has the header's number of cells. */
  rows: SheetRow[];
}

/** Gives a file's text to `read`, and names the file and the line of any mistake. */
export function readCsvFile<T>(file: string, read: (text: string) => T): T {
  const text = decodeSpreadsheetFile(readFileSync(file));
  try {
    if (typeof text === "string") return read(text);
    throw new CsvMistake(text.unreadableLine, "This is not UTF-8, UTF-16 or Windows-1252. Save the file as CSV UTF-8.");
  } catch (error) {
    throw error instanceof CsvMistake ? new Error(`${file}:${error.line}: ${error.reason}`) : error;
  }
}

/** The one of `names` that a header stands for, in any letter case and with any spaces. */
export function nameAmong(names: readonly string[], header: string): string | undefined {
  const plain = (name: string): string => loosely(name).replaceAll(".", "");
  return names.find((name) => name === header) ?? names.find((name) => plain(name) === plain(header));
}

function filledCount({ cells }: SheetRow): number {
  return cells.filter(Boolean).length;
}

/** The rows that hold anything, up to any that cannot be read. */
function split(text: string, delimiter: string, most = -1): { rows: SheetRow[]; mistake?: CsvMistake } {
  const rows: SheetRow[] = [];
  let line = 1;
  const take = (cells: string[], { lines }: { lines: number }): string[] | null => {
    const row = { line, cells };
    line = lines + 1;
    return filledCount(row) > 0 && rows.push(row) ? [] : null;
  };
  try {
    parse(text, { delimiter, to: most, trim: true, relax_quotes: true, relax_column_count: true, on_record: take });
    return { rows };
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const advice =
      'A quote here does not end with its cell. Put the whole cell in quotes, and write "" for one inside.';
    return { rows, mistake: new CsvMistake(line, advice) };
  }
}

/** A lone cell that is set apart, by the row below or by its own form, from a column's name. */
function isTitle(row: SheetRow, next: SheetRow | undefined): boolean {
  if (!next || filledCount(row) > 1) return false;
  return next.line > row.line + 1 || row.cells.length > 1 || /^\D\S* /.test(row.cells[0] ?? "");
}

/** The row that names the most of `expected`. Failing that, the first that is no title. */
function headerIn(rows: SheetRow[], expected: readonly string[]): { at: number; score: number; width: number } {
  const scores = rows.map(
    ({ cells }) =>
      cells.filter((cell) => nameAmong(expected, cell) ?? nameAmong(expected, cell.split(":")[0] ?? "")).length,
  );
  const score = Math.max(0, ...scores);
  const wide = rows.findIndex((row) => filledCount(row) > 1);
  const titled = wide > 0 && isTitle(rows[0] as SheetRow, rows[1]);
  const at = score > 0 ? scores.indexOf(score) : titled ? wide : 0;
  return { at, score, width: rows[at] ? filledCount(rows[at]) : 0 };
}

function layoutOf(text: string, separators: string[], expected: readonly string[]): { separator: string; at: number } {
  const layouts = separators.map((separator) => ({
    separator,
    ...headerIn(split(text, separator, MAX_TITLE_ROWS).rows, expected),
  }));
  const best = layouts.reduce((one, next) => ((next.score - one.score || next.width - one.width) > 0 ? next : one));
  // One column shows no separator.
  return best.width > 1
    ? best
    : (layouts.find(({ separator, score }) => separator === "," && score === best.score) ?? best);
}

/** A record above the header would be lost as a title. */
function checkTitles(rows: SheetRow[], at: number): void {
  const header = rows[at] as SheetRow;
  const width = filledCount(header);
  const record = rows
    .slice(0, at)
    .find((row, index) => (width > 1 ? filledCount(row) >= width : !isTitle(row, rows[index + 1])));
  if (record)
    throw new CsvMistake(
      record.line,
      `This could be a title or a record, and the header is on line ${header.line}. Remove it, or move it below the header.`,
    );
}

function checkRow(row: SheetRow, header: SheetRow, isLast: boolean): void {
  const { line, cells } = row;
  const stray = cells.find((cell, at) => cell && !header.cells[at]);
  if (stray)
    throw new CsvMistake(
      line,
      `${quoted(stray)} has no header: line ${header.line} names ${counted(filledCount(header), "column")}. Name its column, or put a value that holds the separator in quotes.`,
    );
  if (filledCount(header) > 1 && header.cells.every((cell, at) => cell === (cells[at] ?? "")))
    throw new CsvMistake(line, "This repeats the header. Remove it.");
  if (isLast && filledCount(row) < filledCount(header) && ONLY_TOTAL.test(cells.find(Boolean) ?? ""))
    throw new CsvMistake(line, "This looks like a row of totals. Remove it, or fill all its cells if it is a record.");
}

/** `expected` are names that the header is likely to have. Undefined if the text has no cells. */
export function sheetOf(written: string, expected: readonly string[] = []): Sheet | undefined {
  const lines = written.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n");
  // Excel may name the separator on a line of its own.
  const [named = "", own] = /^"?sep=(.)"?[,;\t ]*$/im.exec(lines.split("\n", 1)[0] ?? "") ?? [];
  // A table that was copied from Markdown comes between two fences.
  const text = lines.slice(named.length).replace(/^```\w*(\n.*\n)```\s*$/s, "$1");
  const { separator, at } = layoutOf(text, own ? [own] : SEPARATORS, expected);
  const { rows: all, mistake } = split(text, separator);
  if (mistake) throw mistake;
  const [header, ...rows] = all.slice(at);
  if (!header) return undefined;
  checkTitles(all, at);
  for (const row of rows) checkRow(row, header, row === rows.at(-1));
  const places = header.cells.flatMap((cell, place) => (cell ? place : []));
  const inColumns = ({ line, cells }: SheetRow): SheetRow => ({
    line,
    cells: places.map((place) => cells[place] ?? ""),
  });
  return { separator, header: inColumns(header), rows: rows.map(inColumns) };
}
