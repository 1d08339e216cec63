import type { GridColumn, GridFacts, Texts } from "../../common/grid-protocol";
import { looseName } from "./wording";

/** A column as the grid draws it. With `across`, a value column makes one for each value of that key column. */
export interface GridField {
  id: string;
  column: GridColumn;
  /** The value of the `across` column, or `NOT_ACROSS`. */
  across: string;
  /** It adds up the row. */
  total?: boolean;
}

export const NOT_ACROSS = "";

export function isNumeric({ kind, options }: GridColumn): boolean {
  return (kind === "number" || kind === "percent") && !options;
}

/** An action's columns, and how its records make lines: one each, or one for all that differ only in `across`. */
export class Shape {
  /** The key columns that tell lines apart. */
  readonly keys: GridColumn[];
  readonly values: GridColumn[];
  readonly across: GridColumn | undefined;
  private readonly fields = new Map<string, GridField>();

  constructor(
    readonly facts: GridFacts,
    readonly columns: GridColumn[],
  ) {
    this.across = columns.find(({ name }) => name === facts.across?.column);
    this.keys = columns.filter((column) => column.role === "key" && column !== this.across);
    this.values = columns.filter(({ role }) => role === "value");
  }

  column(name: string | undefined): GridColumn | undefined {
    return this.columns.find((column) => column.name === name);
  }

  /** The column that people would mean by this name or label. */
  columnCalled(called: string): GridColumn | undefined {
    const loose = looseName(called);
    const find = (part: "name" | "label") => this.columns.find((column) => looseName(column[part]) === loose);
    return find("name") ?? find("label");
  }

  field(column: GridColumn, across: string = NOT_ACROSS): GridField {
    const id = across === NOT_ACROSS ? column.name : `${column.name}\t${across}`;
    const field = this.fields.get(id) ?? { id, column, across };
    this.fields.set(id, field);
    return field;
  }

  /** Undefined if a draft names a column that the action no longer has. */
  fieldById(id: string): GridField | undefined {
    const known = this.fields.get(id);
    if (known) return known;
    const [name, ...across] = id.split("\t");
    const column = this.column(name);
    return column && this.field(column, across.join("\t"));
  }

  lineId(key: Texts): string {
    return JSON.stringify(this.keys.map(({ name }) => key[name] ?? null));
  }

  /** Every part is null for a line that was added. */
  lineKey(id: string): Texts {
    const parts: (string | null)[] = id.startsWith("[") ? JSON.parse(id) : [];
    return Object.fromEntries(this.keys.map(({ name }, index) => [name, parts[index] ?? null]));
  }

  acrossOf(key: Texts): string {
    return (this.across && key[this.across.name]) ?? NOT_ACROSS;
  }

  recordKey(lineKey: Texts, across: string): Texts {
    return this.across && across !== NOT_ACROSS ? { ...lineKey, [this.across.name]: across } : lineKey;
  }
}
