import { type DuckDBType, type DuckDBValue, LIST, listValue, STRUCT, structValue } from "@duckdb/node-api";
import { elementOf, type LocalField, legacyType, memberKey, membersOf, storageType } from "../values/fields";
import { fromText } from "../values/literals";

interface ParameterType extends Pick<LocalField, "type" | "rangeElementType" | "timestampPrecision"> {
  arrayType?: ParameterType;
  structTypes?: { name: string; type: ParameterType }[];
}

interface ParameterValue {
  value?: string | null;
  arrayValues?: ParameterValue[];
  structValues?: Record<string, ParameterValue>;
  rangeValue?: { start?: ParameterValue; end?: ParameterValue };
}

export interface ReceivedParameter {
  name: string;
  parameterType: ParameterType;
  parameterValue: ParameterValue;
}

function parameterField(name: string, { arrayType, ...type }: ParameterType): LocalField {
  if (arrayType) return { ...parameterField(name, arrayType), mode: "REPEATED" };
  return { ...type, name, type: legacyType(type.type) };
}

function parameterValue(field: LocalField, { value, arrayValues = [], rangeValue }: ParameterValue): DuckDBValue {
  if (field.mode === "REPEATED") return listValue(arrayValues.map((item) => parameterValue(elementOf(field), item)));
  const [bound] = membersOf(field) ?? [];
  if (!bound || !rangeValue) return value === undefined || value === null ? null : fromText(field, value);
  const ends = [rangeValue.start, rangeValue.end].map((end, at) => [memberKey(at), parameterValue(bound, end ?? {})]);
  return structValue(Object.fromEntries(ends));
}

function bound({ name, parameterType, parameterValue: given }: ReceivedParameter): [DuckDBValue, DuckDBType] {
  const members = parameterType.arrayType?.structTypes?.map((member) => parameterField(member.name, member.type));
  if (!members) {
    const field = parameterField(name, parameterType);
    return [parameterValue(field, given), storageType(field)];
  }
  const byName = <T>(of: (member: LocalField) => T): Record<string, T> =>
    Object.fromEntries(members.map((member) => [member.name, of(member)]));
  const rows = (given.arrayValues ?? []).map(({ structValues }) =>
    structValue(byName((member) => parameterValue(member, structValues?.[member.name] ?? {}))),
  );
  return [listValue(rows), LIST(STRUCT(byName(storageType)))];
}

/** The values and types of the parameters that `sql` uses, as DuckDB takes them. */
export function bindings(
  sql: string,
  parameters: ReceivedParameter[],
): [Record<string, DuckDBValue>, Record<string, DuckDBType>] {
  const used = parameters
    .filter(({ name }) => sql.match(/\$\w+/g)?.includes(`$${name}`))
    .map((one) => [one.name, ...bound(one)] as const);
  return [
    Object.fromEntries(used.map(([name, value]) => [name, value])),
    Object.fromEntries(used.map(([name, , type]) => [name, type])),
  ];
}
