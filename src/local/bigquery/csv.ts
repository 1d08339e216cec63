import { parse } from "csv-parse/sync";
import { fieldToRest } from "../../bigquery/schema";
import { parseType } from "../../bigquery/type-names";
import type { NewRow } from "./storage/row-store";
import { checkedFields, type LocalField } from "./values/fields";
import { fromText } from "./values/literals";

const HEADER_ADVICE = "The first line must name every column, with no title above it.";

/** Splits text as spreadsheets save or copy it: by commas, semicolons or tabs, whichever the header has. */
export function parseDelimited(written: string): string[][] {
  // Excel may name the separator on a line of its own.
  const text = written.replace(/^sep=.\r?\n/, "\n");
  const firstLine =
    text
      .trimStart()
      .split("\n", 1)[0]
      ?.replace(/"[^"]*"/g, "") ?? "";
  const delimiter = ["\t", ",", ";"].find((candidate) => firstLine.includes(candidate)) ?? ",";
  const options = {
    delimiter,
    trim: true,
    relax_quotes: true,
    relax_column_count: true,
    skip_records_with_empty_values: true,
  };
  const [names = [], ...records] = parse(text, options);
  const header = names.slice(0, names.findLastIndex(Boolean) + 1);
  if (header.includes("")) throw new Error(HEADER_ADVICE);
  const overfull = records.findIndex((record) => record.slice(header.length).some(Boolean));
  if (overfull >= 0) {
    throw new Error(
      `Row ${overfull + 1} has more cells than the first line. ${HEADER_ADVICE} Quote a value that holds the separator.`,
    );
  }
  return header.length > 0 ? [header, ...records] : [];
}

/** Columns are STRING, unless the header says `name:TYPE`. An empty cell is NULL. */
export function csvTable(text: string): { fields: LocalField[]; rows: NewRow[] } {
  const [header, ...records] = parseDelimited(text);
  if (!header) throw new Error("The file is empty. Start it with a line of column names.");
  const fields = checkedFields(
    header.map((cell) => {
      const [, name = cell, type = "STRING"] = /^([^:]*): ?([A-Z]{3}.*)$/.exec(cell) ?? [];
      if (type.includes("(") && !type.includes(")")) throw new Error(`Put the header ${cell},… in quotes.`);
      return fieldToRest({ name: name.trim(), ...parseType(type) }) as LocalField;
    }),
  );
  const rows = records.map((record, index) => {
    try {
      const cells = fields.map(
        (field, at) => [field.name.toLowerCase(), record[at] ? fromText(field, record[at]) : null] as const,
      );
      return { values: new Map(cells) };
    } catch (error) {
      throw new Error(`Row ${index + 1}: ${(error as Error).message}`);
    }
  });
  return { fields, rows };
}
