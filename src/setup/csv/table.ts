import { loadedValue } from "../../bigquery/rest/load-jobs";
import { type ColumnType, type Field, findNamed, isColumnName } from "../../bigquery/schema";
import { parseType } from "../../bigquery/type-names";
import type { JsonObject } from "../../common/json";
import { messageOf } from "../../common/refusal";
import { quoted } from "../../common/wording";
import { isTotalLabel, totalAdvice } from "../../tabular/totals";
import { CellReader, type CellType } from "./cells";
import { CsvMistake, nameAmong, type TextTableRow, textTableOf } from "./text-table";

const TEXT: ColumnType = { type: "STRING", mode: "NULLABLE" };

/** A column that hub.yaml names. */
export interface ExpectedColumn {
  name: string;
  /** The type that the hub reads its values in, where the file gives none. */
  readAs?: CellType;
  /** The column is part of an action's key and has no options, so nothing else would refuse a row of totals. */
  isFreeKey?: boolean;
}

export interface CsvTable {
  fields: Field[];
  /** The rows are in the form that a load job takes. */
  rows: JsonObject[];
}

/** Parses a heading, which is `name:TYPE` or a name alone. */
function declaredIn(cell: string, line: number): { name: string; type?: ColumnType } {
  const [, name = cell, type] = /^([^:]*?) ?: ?([a-z]{3}.*)$/i.exec(cell) ?? [];
  if (type === undefined) return { name };
  try {
    return { name, type: parseType(type) };
  } catch (error) {
    if (type.includes("(") && !type.includes(")")) throw new CsvMistake(line, `Put the header ${cell},… in quotes.`);
    if (/^[A-Z]{3}/.test(type)) throw new CsvMistake(line, messageOf(error));
    // A name may hold a colon.
    return { name: cell };
  }
}

function columnsOf(
  { line, cells }: TextTableRow,
  expected: readonly ExpectedColumn[],
): { field: Field; readAs?: CellType }[] {
  const declared = cells.map((cell) => declaredIn(cell, line));
  const lacking = expected.map(({ name }) => name).filter((name) => !findNamed(declared, name));
  const fields: Field[] = [];
  return declared.map(({ name: written, type }) => {
    const name = findNamed(expected, written)?.name ?? nameAmong(lacking, written) ?? written;
    if (!isColumnName(name))
      throw new CsvMistake(line, `${quoted(name)} cannot be a column's name. Use letters, digits, spaces and _.`);
    if (findNamed(fields, name)) throw new CsvMistake(line, `Two columns are named ${name}. Rename one.`);
    const field = { name, ...(type ?? TEXT) };
    fields.push(field);
    return { field, readAs: type ? undefined : findNamed(expected, name)?.readAs };
  });
}

/** Columns are STRING, unless the header says `name:TYPE`. An empty cell is NULL. */
export function csvTable(text: string, expected: readonly ExpectedColumn[] = [], locale?: string): CsvTable {
  const textTable = textTableOf(
    text,
    expected.map(({ name }) => name),
  );
  if (!textTable) throw new CsvMistake(1, "The file is empty. Start it with a line of column names.");
  const columns = columnsOf(textTable.header, expected);
  const freeKeys = columns.flatMap(({ field }, at) => (findNamed(expected, field.name)?.isFreeKey ? at : []));
  const totals = textTable.rows.find(({ cells }) => freeKeys.some((at) => isTotalLabel(cells[at] ?? "")));
  if (totals) throw new CsvMistake(totals.line, totalAdvice("row"));
  const reader = new CellReader(
    textTable,
    columns.map(({ field, readAs }) => readAs ?? { type: field }),
    locale,
  );
  const rows = textTable.rows.map((row) => {
    const values: JsonObject = new Map();
    for (const [at, { field, readAs }] of columns.entries()) {
      if (!row.cells[at]) continue;
      values.set(field.name, readAs ? reader.respelt(row, at) : loadedValue(field, reader.read(row, at).value));
    }
    return values;
  });
  return { fields: columns.map(({ field }) => field), rows };
}
