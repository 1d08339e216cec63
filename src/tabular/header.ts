import { countFilled } from "./blanks";
import type { ColumnFinder } from "./column-names";
import type { TextRow } from "./delimited-text";
import type { Dialect } from "./dialects";

export function countNamedColumns({ cells }: TextRow, columns: ColumnFinder): number {
  return new Set(cells.flatMap((text) => columns.named(text))).size;
}

/** A title is a lone cell that a gap below it, empty cells beside it or its several words set apart from a name. */
export function isTitle(row: TextRow, next: TextRow | undefined): boolean {
  if (!next || countFilled(row.cells) > 1) return false;
  return next.line > row.line + 1 || row.cells.length > 1 || /^\D\S* /.test(row.cells[0] ?? "");
}

/** Returns the first of the rows that name the most columns. Failing that, it is the first that is no title. */
export function findHeader(filledRows: TextRow[], columns: ColumnFinder, dialect: Dialect): TextRow | undefined {
  const rows = filledRows.slice(0, dialect.headerSearchRows);
  const counts = rows.map((row) => countNamedColumns(row, columns));
  const most = Math.max(0, ...counts);
  if (most > 0) return rows[counts.indexOf(most)];
  const [first, second] = rows;
  // Where a table brings its own columns, a lone first cell may be the name of its only one.
  if (first && dialect.hasOwnColumns && !isTitle(first, second)) return first;
  return rows.find(({ cells }) => countFilled(cells) > 1) ?? first;
}
