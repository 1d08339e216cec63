import type { GridColumn, GridRow, Texts } from "../../common/grid-protocol";
import type { GridSchema } from "./schema";

/** A row of the grid as the hub last gave it: one record, or all those that differ only in `across`. */
export interface Line {
  id: string;
  /** A part of the key is null until someone types it. */
  key: Texts;
  /** The line's records, by their value of `across`. */
  records: Map<string, GridRow>;
}

/** Holds the lines by their ids. */
export class Lines {
  readonly stored = new Map<string, Line>();
  readonly acrossValues = new Set<string>();
  /** The columns of `show` in which some line's periods differ. */
  readonly varying = new Set<GridColumn>();
  /** Whether `records` has listed a record that nobody had edited. */
  listsUnedited = false;
  /** This rises with every change to the stored lines. */
  version = 0;
  private readonly unstored = new Map<string, Line>();
  /** An id may have lost its key's letter case, so these keep it for lines that are not stored. */
  private readonly spellings = new Map<string, Texts>();

  constructor(private readonly schema: GridSchema) {}

  /** A line that only a draft or a proposal has comes with no records. */
  get(id: string): Line {
    const known = this.stored.get(id) ?? this.unstored.get(id);
    if (known) return known;
    const line: Line = { id, key: this.spellings.get(id) ?? this.schema.lineKey(id), records: new Map() };
    this.unstored.set(id, line);
    return line;
  }

  /** Returns the id of a key's line, and remembers how the key is spelt in case that line is not stored. */
  idFor(key: Texts): string {
    const id = this.schema.lineId(key);
    this.spellings.set(id, this.lineKeyOf(key));
    return id;
  }

  record(key: Texts): GridRow | undefined {
    return this.stored.get(this.schema.lineId(key))?.records.get(this.schema.acrossOf(key));
  }

  put(rows: GridRow[]): void {
    const shown = this.schema.across ? this.schema.columns.filter(({ role }) => role === "shown") : [];
    this.version++;
    for (const row of rows) {
      const id = this.schema.lineId(row.key);
      const across = this.schema.acrossOf(row.key);
      const line = this.stored.get(id) ?? this.unstored.get(id) ?? { id, key: row.key, records: new Map() };
      if (line.records.size === 0) line.key = this.lineKeyOf(row.key);
      this.stored.set(id, line);
      for (const column of shown)
        if (!this.varying.has(column) && differsInLine(line, across, row, column)) this.varying.add(column);
      if (row.unedited) this.listsUnedited = true;
      line.records.set(across, row);
      if (across) this.acrossValues.add(across);
    }
  }

  /** Puts `rows` in the place of the lines that `isReplaced` picks. A line that stays keeps its place. */
  replace(rows: GridRow[], isReplaced: (line: Line) => boolean): void {
    const replaced = [...this.stored.values()].filter(isReplaced);
    for (const line of replaced) line.records.clear();
    this.put(rows);
    for (const line of replaced) if (line.records.size === 0) this.stored.delete(line.id);
  }

  remove(key: Texts): void {
    const line = this.stored.get(this.schema.lineId(key));
    this.version++;
    line?.records.delete(this.schema.acrossOf(key));
    if (line?.records.size === 0) this.stored.delete(line.id);
  }

  clear(): void {
    for (const kept of [this.stored, this.unstored, this.acrossValues, this.varying]) kept.clear();
    this.version++;
  }

  /** A line's key is a record's without its value of `across`. */
  private lineKeyOf(key: Texts): Texts {
    if (!this.schema.across) return key;
    return Object.fromEntries(this.schema.keys.map(({ name }) => [name, key[name] ?? null]));
  }
}

/** One other period is enough to compare with, since they have all been alike so far. */
function differsInLine({ records }: Line, across: string, row: GridRow, { name }: GridColumn): boolean {
  if (!across || row.values[name] === undefined) return false;
  for (const [other, { values }] of records)
    if (other && other !== across && values[name] !== undefined) return values[name] !== row.values[name];
  return false;
}

export function isStored(record: GridRow | undefined): record is GridRow {
  return record !== undefined && !record.unedited;
}
