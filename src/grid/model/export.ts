import { writeCells } from "../../common/paste-reader";
import type { Layout } from "./layout";
import type { Line } from "./lines";
import type { Field } from "./shape";
import type { Sheet } from "./sheet";

/** What a spreadsheet would take for the start of a formula, in its full-width forms too. */
const FORMULA = /^(?:[\t\r\n]|[\s"]*[=+\-@＝＋－＠])/;

export function defused(text: string): string {
  return FORMULA.test(text) && !/^-\d+([.,]\d+)?(e[+-]?\d+)?%?$/.test(text) ? `'${text}` : text;
}

function exactText(sheet: Sheet, layout: Layout, line: Line, field: Field): string {
  if (!field.total) return sheet.cell(line, field).text ?? "";
  const { sum, count } = layout.rowTotal(line);
  return count > 0 ? sheet.formats.plainNumber(field.column, sum) : "";
}

function readable(sheet: Sheet, { column }: Field, text: string): string {
  return defused(sheet.formats.label(column, text) ?? text);
}

/** `text` is for other programs. `exact` is for a grid, which then gets back just what was copied. */
export function copied(sheet: Sheet, layout: Layout, lines: Line[], fields: Field[]): { text: string; exact: string } {
  const rows = lines.map((line) => fields.map((field) => exactText(sheet, layout, line, field)));
  const shown = rows.map((row) => fields.map((field, index) => readable(sheet, field, row[index] ?? "")));
  return { text: writeCells(shown), exact: writeCells(rows) };
}

/** What the grid shows, under a header that a paste understands. Every cell is quoted, so none can be split. */
export function csvOf(sheet: Sheet, layout: Layout): string {
  const { fields, lines } = layout;
  const header = fields.map((field) => defused(field.across || sheet.formats.heading(field)));
  const rows = lines.map((line) =>
    fields.map((field) => readable(sheet, field, exactText(sheet, layout, line, field))),
  );
  const separator = sheet.shape.facts.decimalMark === "," ? ";" : ",";
  const quoted = (text: string): string => `"${text.replaceAll('"', '""')}"`;
  return `\uFEFF${[header, ...rows].map((row) => row.map(quoted).join(separator)).join("\r\n")}\r\n`;
}
