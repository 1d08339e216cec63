import { dig, type Json, type JsonObject, listAt, textAt } from "../../common/json";
import type { QueryFacts } from "../request";
import { badResult } from "./failures";

export interface ResultField {
  name: string;
  /** Looker's type, such as `sum` or `date_week`. Plain JSON results have none. */
  type?: string;
  numeric?: boolean;
  /** The field's times are the database's own, not converted to the query's zone. */
  unconverted?: boolean;
}

const MAX_FIELDS = 10_000;
const JOINER = "|FIELD|";
/** Looker's own keys in a row start with this. No field's name can, but a pivot's value can. */
const INTERNAL = "$$$";
const ROW_TOTAL = "$$$_row_total_$$$";

function isTotal(pivotKey: string): boolean {
  return pivotKey.includes(ROW_TOTAL) && pivotKey.split(JOINER).includes(ROW_TOTAL);
}

/** Says whether a field is a fiscal period. Fiscal 2031-01 need not be January. */
export function isFiscal({ type }: ResultField): boolean {
  return type?.includes("fiscal") ?? false;
}

export function describedFields(metadata: JsonObject): ResultField[] {
  return ["dimensions", "pivots", "measures", "table_calculations"]
    .flatMap((kind) => listAt(metadata, "fields", kind))
    .flatMap((field) => {
      const name = textAt(field, "name");
      const stated = dig(field, "is_numeric");
      const numeric = typeof stated === "boolean" ? stated : undefined;
      const unconverted = dig(field, "convert_tz") === false;
      return name === undefined ? [] : [{ name, type: textAt(field, "type"), numeric, unconverted }];
    });
}

/** The names of the pivoted fields, as far as they are known. */
export function pivotNames(metadata: JsonObject, query: QueryFacts): string[] {
  const declared = listAt(metadata, "fields", "pivots").flatMap((field) => textAt(field, "name") ?? []);
  return declared.length > 0 ? declared : query.pivots;
}

/** Says whether a value is a cell, `{"value": …}`, and not a pivot whose value happens to be the word "value". */
function isCell(value: Json | undefined): value is JsonObject {
  if (!(value instanceof Map) || !value.has("value")) return false;
  const inner = value.get("value");
  return !(inner instanceof Map && inner.has("value"));
}

function unwrapped(value: Json): Json {
  return isCell(value) ? dig(value, "value") : value;
}

type Assignments = [field: string, value: Json][];

/** Turns Looker's rows into flat ones, with a cell for each of `fields`. A pivot gives one row per pivot value. */
export class Flattener {
  /** The most pivot values that one row has had. */
  widestPivot = 0;
  private readonly placed: ResultField[] = [];
  private listed: readonly ResultField[] = [];
  private readonly places = new Map<string, number>();
  private readonly declared: boolean;
  private readonly pivotNames: string[];
  private readonly pivotsByKey: Map<string | undefined, Json>;

  constructor(metadata: JsonObject, query: QueryFacts) {
    for (const field of describedFields(metadata)) this.place(field);
    this.declared = this.fields.length > 0;
    this.pivotNames = pivotNames(metadata, query);
    this.pivotsByKey = new Map(listAt(metadata, "pivots").map((pivot) => [textAt(pivot, "key"), pivot]));
  }

  /** The list is replaced by a longer one when a row brings a new field. */
  get fields(): readonly ResultField[] {
    if (this.listed.length < this.placed.length) this.listed = [...this.placed];
    return this.listed;
  }

  placeOf(name: string): number | undefined {
    return this.places.get(name);
  }

  flatten(row: JsonObject): Json[][] {
    const shared: Assignments = [];
    const byPivot = new Map<string, Assignments>();
    const filled = new Set<string>();
    for (const [name, cell] of row) {
      const pivoted = cell instanceof Map && !isCell(cell);
      // Where Looker lists its fields, any other key that holds no cell is not data.
      if (name.startsWith(INTERNAL) || (this.declared && !this.places.has(name) && !isCell(cell))) continue;
      this.place({ name });
      if (!pivoted) shared.push([name, unwrapped(cell)]);
      else {
        for (const { key, pivot, value } of this.spread(name, cell)) {
          const assignments = byPivot.get(key) ?? [...pivot];
          assignments.push([name, value]);
          byPivot.set(key, assignments);
          if (value !== null) filled.add(key);
        }
      }
    }
    this.widestPivot = Math.max(this.widestPivot, byPivot.size);
    // Looker pads a pivot with null cells where the database has no row.
    const real = [...byPivot].filter(([key]) => filled.has(key));
    const rows = byPivot.size === 0 ? [shared] : real.map(([, own]) => [...shared, ...own]);
    for (const assignments of byPivot.values()) for (const [name] of assignments) this.place({ name });
    return rows.map((assignments) => {
      const cells = new Array<Json>(this.fields.length).fill(null);
      for (const [name, value] of assignments) cells[this.places.get(name) as number] = value;
      return cells;
    });
  }

  private place(field: ResultField): void {
    if (this.places.has(field.name)) return;
    if (this.placed.length === MAX_FIELDS) {
      throw badResult("The result has more than 10,000 fields, which no table holds. Remove some.", "too many fields");
    }
    this.places.set(field.name, this.placed.length);
    this.placed.push(field);
  }

  /** The values of one pivoted field, without totals. */
  private *spread(name: string, cell: JsonObject): Generator<{ key: string; pivot: Assignments; value: Json }> {
    for (const [key, inner] of cell) {
      if (isTotal(key)) continue;
      if (!(inner instanceof Map)) throw unreadablePivot(name);
      if (this.isDetailed(key, inner)) {
        const known = this.pivotsByKey.get(key);
        if (dig(known, "is_total") === true) continue;
        yield { key, pivot: this.pivotValues(name, key, dig(known, "data")), value: dig(inner, "value") };
        continue;
      }
      // Plain JSON names the pivoted field, then its values; a second pivot may nest inside.
      for (const [pivotKey, value] of inner) {
        if (isTotal(pivotKey)) continue;
        const pivot = split(name, key.split(JOINER), pivotKey);
        const deeper = value instanceof Map && !isCell(value) ? this.spread(name, value) : undefined;
        if (!deeper) yield { key: pivotKey, pivot, value: unwrapped(value) };
        for (const more of deeper ?? []) {
          yield { key: pivotKey + JOINER + more.key, pivot: [...pivot, ...more.pivot], value: more.value };
        }
      }
    }
  }

  private isDetailed(key: string, inner: JsonObject): boolean {
    return inner.has("value") && !this.pivotNames.includes(key);
  }

  private pivotValues(field: string, key: string, data: Json): Assignments {
    if (!(data instanceof Map) || data.size === 0) return split(field, this.pivotNames, key);
    // Beside the pivoted fields, `data` may hold those that they are sorted by.
    const names = this.pivotNames.length > 0 ? this.pivotNames : [...data.keys()];
    if (!names.every((name) => data.has(name))) return split(field, names, key);
    return names.map((name) => [name, orNull(name, unwrapped(dig(data, name)))]);
  }
}

function orNull(name: string, value: Json): Json {
  return value === `${name}___null` ? null : value;
}

function split(field: string, names: string[], key: string): Assignments {
  const parts = names.length === 1 ? [key] : key.split(JOINER);
  if (parts.length !== names.length) throw unreadablePivot(field);
  return names.map((name, index) => [name, orNull(name, parts[index] ?? null)]);
}

function unreadablePivot(field: string): Error {
  return badResult(
    `${field} holds neither a value nor a pivot that the result describes. Remove the pivot and send again.`,
    "unreadable pivot",
  );
}
