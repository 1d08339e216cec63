import { type Json, type JsonObject, parseJson } from "../../common/json";
import type { ColumnType, Field } from "../schema";
import { codecFor, machineText } from "../values";
import type { Value } from "../values/codec";

function membersOf({ fields, rangeElementType: type }: ColumnType): Field[] | undefined {
  return type ? ["start", "end"].map((name) => ({ name, type, mode: "NULLABLE" })) : fields;
}

/** A value as a load job reads it from JSON. Numbers are text, which keeps every digit. */
export function loadedValue(type: ColumnType, value: Value): Json {
  const parts = value as (Value | null)[];
  if (type.mode === "REPEATED") return parts.map((item) => loadedValue({ ...type, mode: "NULLABLE" }, item as Value));
  const members = membersOf(type);
  if (members) return loadedRow(members, parts);
  if (type.type === "BOOL") return value as boolean;
  const text = machineText(codecFor(type), value);
  return type.type === "JSON" ? parseJson(text) : text;
}

/** A NULL is left out. */
export function loadedRow(fields: readonly Field[], values: readonly (Value | null)[]): JsonObject {
  return new Map(
    fields.flatMap((field, at) => {
      const value = values[at] ?? null;
      return value === null ? [] : [[field.name, loadedValue(field, value)]];
    }),
  );
}
