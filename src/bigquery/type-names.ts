import { suggestion } from "../common/wording";
import { type ColumnType, FIELD_TYPES, type Field, TYPE_ALIASES } from "./schema";

const MAX_STRUCT_DEPTH = 15;

/** Reads a type as SQL spells it, such as `NUMERIC(10, 2)` or `ARRAY<STRUCT<sku STRING>>`. Throws if it is none. */
export function parseType(text: string): ColumnType {
  const tokens: string[] = text.match(/`[^`]+`|[\p{L}\p{N}_]+|\S/gu) ?? [];
  const takeIf = (token: string): boolean => {
    if (tokens[0] !== token) return false;
    tokens.shift();
    return true;
  };
  const take = (token: string): void => {
    if (!takeIf(token)) throw new Error(`"${text}" lacks a "${token}". In { }, put a type with commas in quotes.`);
  };

  function list<T>(open: string, close: string, item: () => T): T[] {
    take(open);
    const items = [item()];
    while (takeIf(",")) items.push(item());
    take(close);
    return items;
  }

  function only(depth: number): ColumnType {
    take("<");
    const inner = next(depth);
    take(">");
    return inner;
  }

  function next(depth: number): ColumnType {
    const word = tokens.shift() ?? "";
    if (word.toUpperCase() === "ARRAY") {
      const element = only(depth);
      if (element.mode === "REPEATED") throw new Error("An ARRAY cannot hold an ARRAY. Put a STRUCT between them.");
      return { ...element, mode: "REPEATED" };
    }
    const type = TYPE_ALIASES.get(word.toUpperCase());
    if (!type) throw new Error(`"${word}" is not a BigQuery type. ${suggestion(word, [...FIELD_TYPES, "ARRAY"])}`);
    const plain: ColumnType = { type, mode: "NULLABLE" };
    if (type === "STRUCT") {
      if (depth >= MAX_STRUCT_DEPTH) throw new Error(`STRUCTs nest at most ${MAX_STRUCT_DEPTH} levels deep.`);
      const field = (): Field => ({ name: (tokens.shift() ?? "").replaceAll("`", ""), ...next(depth + 1) });
      return { ...plain, fields: list("<", ">", field) };
    }
    if (type === "RANGE") {
      const rangeElementType = only(depth).type;
      if (["DATE", "DATETIME", "TIMESTAMP"].includes(rangeElementType)) return { ...plain, rangeElementType };
      throw new Error("A RANGE holds DATE, DATETIME or TIMESTAMP, as in RANGE<DATE>.");
    }
    return tokens[0] === "("
      ? withParameters(
          plain,
          list("(", ")", () => Number(tokens.shift())),
        )
      : plain;
  }

  const parsed = next(0);
  if (tokens.length > 0) throw new Error(`"${text}" is not a BigQuery type: it should end before "${tokens[0]}".`);
  return parsed;
}

function withParameters(plain: ColumnType, parameters: number[]): ColumnType {
  const { type } = plain;
  const [first = 0, scale = 0] = parameters;
  if (parameters.every(Number.isInteger) && first > 0) {
    if (parameters.length === 1 && (type === "STRING" || type === "BYTES")) return { ...plain, maxLength: first };
    if (parameters.length === 1 && type === "TIMESTAMP" && first === 12) return { ...plain, timestampPrecision: 12 };
    if (parameters.length === 1 && type === "TIMESTAMP" && first === 6) return plain;
    const [maxWhole, maxScale] = type === "NUMERIC" ? [29, 9] : [38, 38];
    const fits = parameters.length <= 2 && scale <= maxScale && scale <= first && first - scale <= maxWhole;
    if (fits && (type === "NUMERIC" || type === "BIGNUMERIC")) return { ...plain, precision: first, scale };
  }
  throw new Error(
    `${type}(${parameters.join(", ")}) is not a BigQuery type. Try STRING(20), NUMERIC(12, 2) or plain ${type}.`,
  );
}

export function typeName(column: ColumnType): string {
  if (column.mode === "REPEATED") return `ARRAY<${typeName({ ...column, mode: "NULLABLE" })}>`;
  if (column.fields) return `STRUCT<${column.fields.map((field) => `${field.name} ${typeName(field)}`).join(", ")}>`;
  if (column.rangeElementType) return `RANGE<${column.rangeElementType}>`;
  if (column.precision) return `${column.type}(${column.precision}, ${column.scale ?? 0})`;
  const size = column.maxLength ?? column.timestampPrecision;
  return size ? `${column.type}(${size})` : column.type;
}
