// Cells as spreadsheets put them on the clipboard, and CSV typed by hand. It imports nothing, so a page can use it.

/** In the order of preference. A comma is last, since it is the most common within a cell. */
const SEPARATORS = ["\t", ";", ","];
const SAMPLE_ROWS = 100;
const SAMPLE_CHARACTERS = 200_000;
const QUOTE = '"';
const BYTE_ORDER_MARK = "\uFEFF";

export interface ReadOptions {
  /** One character. Without it, the text shows whether it is a tab, a semicolon or a comma. */
  separator?: string;
  /** Reading stops with `TooManyCells` past this many, empty ones included. */
  maxCells?: number;
}

export class TooManyCells extends RangeError {}

/** The rows as they are laid out, blank ones too. A final line ending adds no row. */
export function readCells(text: string, options: ReadOptions = {}): string[][] {
  const { separator = separatorOf(text), maxCells = Number.POSITIVE_INFINITY } = options;
  return [...rowsOf(text, separator, maxCells)];
}

/** Tab-separated text, which `readCells` reads back with that separator. */
export function writeCells(rows: string[][]): string {
  const lines = rows.map((row) => row.map(quotedIfNeeded).join("\t"));
  // An empty last line would be taken for a final line ending.
  return lines.join("\n") + (lines.at(-1) === "" ? "\n" : "");
}

/** The separator that splits the most of the first rows. A caller that knows what to expect scores them first, by `fit`. */
export function separatorOf(text: string, fit: (rows: string[][]) => number = () => 0): string {
  const scores = SEPARATORS.map((separator) => {
    const sample: string[][] = [];
    for (const row of rowsOf(text.slice(0, SAMPLE_CHARACTERS), separator, Number.POSITIVE_INFINITY))
      if (row.some((cell) => cell !== "") && sample.push(row) === SAMPLE_ROWS) break;
    return { separator, fit: fit(sample), split: sample.filter((row) => row.length > 1).length };
  });
  return scores.reduce((best, next) => ((next.fit - best.fit || next.split - best.split) > 0 ? next : best)).separator;
}

function* rowsOf(text: string, separator: string, maxCells: number): Generator<string[]> {
  const endsCell = (at: number): boolean =>
    at >= text.length || text[at] === separator || text[at] === "\n" || text[at] === "\r";
  let at = text.startsWith(BYTE_ORDER_MARK) ? 1 : 0;
  let count = 0;
  while (at < text.length) {
    const row: string[] = [];
    do {
      if (++count > maxCells) throw new TooManyCells(`The text has more than ${maxCells} cells.`);
      const start = at;
      const close = text[at] === QUOTE ? closingQuote(text, at) : -1;
      if (close >= 0 && endsCell(close + 1)) {
        row.push(text.slice(start + 1, close).replaceAll('""', QUOTE));
        at = close + 1;
      } else {
        while (!endsCell(at)) at++;
        row.push(text.slice(start, at));
      }
    } while (text[at++] === separator);
    if (text[at - 1] === "\r" && text[at] === "\n") at++;
    // A copy has no room to spare, which matters to many short rows.
    yield row.slice();
  }
}

/** The first quote after `open` that is not one of a pair, or -1. */
function closingQuote(text: string, open: number): number {
  let at = text.indexOf(QUOTE, open + 1);
  while (at >= 0 && text[at + 1] === QUOTE) at = text.indexOf(QUOTE, at + 2);
  return at;
}

function quotedIfNeeded(cell: string): string {
  return /^["\uFEFF]|[\t\r\n]/.test(cell) ? `"${cell.replaceAll(QUOTE, '""')}"` : cell;
}
