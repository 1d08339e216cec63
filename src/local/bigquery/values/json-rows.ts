import { type DuckDBValue, listValue, structValue } from "@duckdb/node-api";
import { type Json, stringifyJson, textOf } from "../../../common/json";
import { elementOf, findField, type LocalField, memberKey, membersOf } from "./fields";
import { defaultValue, fromText, InvalidValue } from "./literals";

/** A row of a load job, by column name in lower case. */
export function fromJsonRow(fields: LocalField[], row: Json): Map<string, DuckDBValue> {
  if (!(row instanceof Map)) throw new InvalidValue("A row or a RECORD must be a JSON object");
  const unknown = [...row.keys()].find((name) => !findField(fields, name));
  if (unknown !== undefined) throw new InvalidValue(`No such field: ${unknown}`);
  const given = new Map([...row].map(([name, value]) => [name.toLowerCase(), value]));
  return new Map(
    fields.map((field) => {
      const input = given.get(field.name.toLowerCase());
      const value = input === undefined ? defaultValue(field) : fromJson(field, input);
      if (value === null && field.mode === "REQUIRED") throw new InvalidValue(`Missing required field: ${field.name}`);
      return [field.name.toLowerCase(), value];
    }),
  );
}

function fromJson(field: LocalField, input: Json): DuckDBValue {
  if (input === null) return null;
  if (field.mode === "REPEATED") {
    if (!Array.isArray(input)) throw new InvalidValue(`The repeated field ${field.name} must be a JSON array`);
    return listValue(input.map((item) => fromJson(elementOf(field), item)));
  }
  const members = membersOf(field);
  if (!members) return fromText(field, field.type === "JSON" ? stringifyJson(input) : textOf(input));
  const parts = [...fromJsonRow(members, input).values()];
  return structValue(Object.fromEntries(parts.map((part, at) => [memberKey(at), part])));
}
