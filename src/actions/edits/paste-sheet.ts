import { isValue } from "../../columns/options/user-options";
import { visiblePart } from "../../common/clean-text";
import { readCells, separatorOf, TooManyCells } from "../../common/paste-reader";
import { counted, quoted } from "../../common/wording";
import { MAX_CELLS } from "../../records/model";
import type { Header, Heading, PasteColumns } from "./paste-header";
import { tooManyCells } from "./save";

/** Keys and blanks are not among a save's cells, but reading must end somewhere. */
const MAX_READ_CELLS = 20 * MAX_CELLS;
const MAX_TITLE_ROWS = 50;
const NUMBER_START = /^[^\p{L}\d]*([A-Z]{3} ?)?\d{1,3}$/u;
const NUMBER_REST = /^\d{3}(\.\d+)?\D*$/;

export interface SheetRow {
  /** As a person counts the pasted rows, blank ones too. */
  number: number;
  cells: string[];
}

export function isFilled(text: string | undefined): text is string {
  return text !== undefined && text !== "" && visiblePart(text) !== "";
}

/** Pasted text as a header and the rows under it. `problems` has whatever would put a cell in the wrong place, or lose it. */
export class Sheet {
  readonly header: Header;
  readonly top: SheetRow;
  readonly rows: SheetRow[];
  readonly problems: string[];
  private readonly separator: string;

  constructor(
    text: string,
    private readonly columns: PasteColumns,
  ) {
    this.separator = separatorFor(text, columns);
    const all = filledRows(text, this.separator);
    this.top = this.headerAmong(all.slice(0, MAX_TITLE_ROWS));
    this.header = columns.header(this.top.cells, this.top.number);
    this.rows = all.slice(all.indexOf(this.top) + 1);
    const { header, top, rows } = this;
    if (columns.fit(top.cells) === 0 && header.spread.length === 0)
      header.problems = ["The cells have no header that names their columns."];
    this.problems = [...header.problems];
    if (header.problems.length > 0) return;

    // Whoever types "a, b" in the header means no space in the cells either.
    if (this.separator !== "\t" && top.cells.some((cell) => cell !== cell.trim()))
      for (const row of rows) row.cells = row.cells.map((cell) => cell.trim());
    for (const row of all.slice(0, all.indexOf(top)).filter(({ cells }) => this.looksLikeRecord(cells)))
      this.problems.push(`Row ${row.number}: This is above the header. Move it under the header, or leave it out.`);
    const ragged = rows.some(({ cells }) => cells.length > 1 && cells.length < top.cells.length);
    for (const row of rows) this.checkRow(row, ragged);
  }

  /** The first of the rows that name the most columns. */
  private headerAmong(rows: SheetRow[]): SheetRow {
    const fits = rows.map(({ cells }) => this.columns.fit(cells));
    const most = Math.max(0, ...fits);
    // Values of `across` may be all that it has.
    const found = most > 0 ? rows[fits.indexOf(most)] : rows.find(({ cells }) => cells.filter(isFilled).length > 1);
    return found ?? rows[0] ?? { number: 1, cells: [] };
  }

  private looksLikeRecord(cells: string[]): boolean {
    const { keys, values, spread } = this.header;
    const reads = ({ at, read }: Heading): boolean => isFilled(cells[at]) && isValue(read(cells[at]).reading);
    const isGiven = ({ at }: Heading): boolean => isFilled(cells[at]);
    return (
      cells.filter(isFilled).length > 1 &&
      keys.every(isGiven) &&
      [...values, ...spread].some(reads) &&
      (keys.length === 0 || keys.some(reads))
    );
  }

  private checkRow({ number, cells }: SheetRow, ragged: boolean): void {
    const why = this.misplaced(cells, ragged);
    if (why) {
      this.problems.push(`Row ${number}: ${why}`);
      return;
    }
    cells.forEach((text, at) => {
      if (!this.header.known.has(at) && isFilled(text))
        this.problems.push(
          `Row ${number}, column ${at + 1} ${quoted(text)}: This cell has no header. Give it one, or leave it out.`,
        );
    });
  }

  /** Why a row's cells may not be under their own headings. */
  private misplaced(cells: string[], ragged: boolean): string | undefined {
    const { separator, header, top, columns } = this;
    const { keys, values, spread } = header;
    const named = keys.length > 0 ? keys : values;
    if (named.length > 0 && named.every(({ at, column }) => columns.named(cells[at] ?? "").includes(column)))
      return "This is a second header. Leave it out, or paste one table at a time.";
    const width = top.cells.length;
    if (separator !== "\t" && cells.length > width)
      return `This row has ${counted(cells.length, "cell")}, and the header has ${width}. If a value holds "${separator}", put it in quotes, as in "1${separator}234".`;
    // Where rows may stop short, a number that its comma has split makes no row too long.
    const split = ragged && separator === "," ? splitNumber(cells, [...values, ...spread]) : undefined;
    if (split)
      return `${quoted(split)} may be one number or two cells. Put it in quotes, or give every row ${counted(width, "cell")}.`;
    if (cells.length === 1 && width > 1 && (readCells(cells[0] as string)[0]?.length ?? 0) >= header.known.size)
      return "Its cells are not separated as the header's are. Separate them in the same way, or leave the row out.";
    return undefined;
  }
}

/** The header shows it better than rows that may hold any. Under a header of one column, a comma is only text. */
function separatorFor(text: string, columns: PasteColumns): string {
  const fit = (row: string[]): number => columns.fit(row) + (row.length > 1 && columns.fit(row) > 0 ? 1 : 0);
  let most = 0;
  const separator = separatorOf(text, (rows) => {
    const best = Math.max(0, ...rows.map(fit));
    most = Math.max(most, best);
    return best;
  });
  return most === 1 ? "\t" : separator;
}

function filledRows(text: string, separator: string): SheetRow[] {
  try {
    const rows = readCells(text, { separator, maxCells: MAX_READ_CELLS });
    return rows.flatMap((cells, at) => (cells.some(isFilled) ? { number: at + 1, cells } : []));
  } catch (error) {
    throw error instanceof TooManyCells ? tooManyCells() : error;
  }
}

function splitNumber(cells: string[], headings: Heading[]): string | undefined {
  const found = headings.find(({ at }) => NUMBER_START.test(cells[at] ?? "") && NUMBER_REST.test(cells[at + 1] ?? ""));
  return found && cells.slice(found.at, found.at + 2).join(",");
}
