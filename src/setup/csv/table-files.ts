import { existsSync } from "node:fs";
import { join } from "node:path";
import { findNamed, sameName } from "../../bigquery/schema";
import { type TableRef, tableName } from "../../bigquery/table-ref";
import { ColumnRules } from "../../config/column-rules";
import { optionTableOf } from "../../config/declaration";
import type { ActionConfig, ColumnConfig, HubConfig } from "../../config/model";
import type { CellType } from "./cells";
import { type CsvTable, csvTable, type ExpectedColumn } from "./table";
import { readCsvFile } from "./text-table";

// The CSV files beside hub.yaml that hold tables. `dev`, `test` and `apply --seed` all read them here.

/** Finds a table's CSV file, which may be named for the table in this environment, or as hub.yaml writes it. */
export function tableFile(ref: TableRef, { environment }: HubConfig, folder: string): string | undefined {
  const written = environment?.writtenAs.get(tableName(ref)) ?? ref;
  const names = [...[ref, written].flatMap((one) => [tableName(one), `${one.dataset}.${one.table}`]), ref.table];
  return names.map((name) => join(folder, `${name}.csv`)).find(existsSync);
}

/** Returns how a column's cells are read, or undefined for text, which is never respelt. */
export function cellTypeOf(column: ColumnConfig | undefined, config: HubConfig): CellType | undefined {
  if (!column?.type || column.type.type === "STRING") return undefined;
  const { type, period, percent } = column;
  return { type, fallback: period || percent ? new ColumnRules(column, type, config).codec : undefined };
}

/** A column of a table that an action names, and the action's own column whose values it holds. */
interface ColumnUse {
  table: TableRef;
  name: string;
  feeds?: ColumnConfig;
  /** Only some rows are read, so the others may hold anything. */
  filtered?: boolean;
  isFreeKey?: boolean;
}

function usesBy({ table, columns, locks, records, key, accessFilter }: ActionConfig): ColumnUse[] {
  const uses: ColumnUse[] = columns.map(({ name, options }) => ({
    table,
    name,
    isFreeKey: !options && key.some((part) => sameName(part, name)),
  }));
  for (const column of columns) {
    const options = optionTableOf(column);
    if (!options) continue;
    const filtered = options.match.some(({ source }) => source.kind === "constant");
    const parts = [
      { name: options.value, feeds: column },
      ...options.label.map((name) => ({ name })),
      ...options.match.map(({ column: name, source }) => ({
        name,
        feeds: source.kind === "form" ? findNamed(columns, source.name) : undefined,
      })),
    ];
    uses.push(...parts.map((part) => ({ ...part, table: options.table, filtered })));
  }
  for (const lock of locks) {
    const filtered = lock.match.some((entry) => "constant" in entry);
    for (const entry of lock.match) {
      const feeds = "own" in entry ? findNamed(columns, entry.own) : undefined;
      uses.push({ table: lock.table, name: entry.column, feeds, filtered });
    }
  }
  if (!records) return uses;
  const ruled = locks.flatMap(({ match }) => match.flatMap((entry) => ("own" in entry ? entry.own : [])));
  const others = [...records.show, ...accessFilter.map(({ column }) => column), ...ruled];
  return [
    ...uses,
    ...key.map((name) => ({ table: records.table, name, feeds: findNamed(columns, name) })),
    ...others.map((name) => ({ table: records.table, name })),
  ];
}

function expectedColumns(ref: TableRef, config: HubConfig): ExpectedColumn[] {
  const uses = config.actions.flatMap(usesBy).filter(({ table }) => tableName(table) === tableName(ref));
  return uses.map(({ name }) => {
    const feeding = uses.filter((use) => use.feeds && sameName(use.name, name));
    const agreed = new Set(feeding.map(({ feeds }) => feeds?.type?.type)).size === 1;
    const readAs = agreed ? cellTypeOf(feeding[0]?.feeds, config) : undefined;
    const isFreeKey = uses.every((use) => use.isFreeKey || !sameName(use.name, name));
    return { name, isFreeKey, readAs: readAs && { ...readAs, mayBeText: feeding.every(({ filtered }) => filtered) } };
  });
}

/** Throws an error that names the file and the line of any mistake. */
export function readTableFile(file: string, ref: TableRef, config: HubConfig): CsvTable {
  return readCsvFile(file, (text) => csvTable(text, expectedColumns(ref, config), config.locale));
}
