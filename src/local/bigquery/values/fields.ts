import {
  BIGINT,
  BLOB,
  BOOLEAN,
  DATE,
  DECIMAL,
  DOUBLE,
  type DuckDBType,
  LIST,
  STRUCT,
  TIME,
  TIMESTAMP,
  VARCHAR,
} from "@duckdb/node-api";
import { FIELD_TYPES } from "../../../bigquery/schema";

/** A column, as the REST API describes it. Keys that are not listed here are kept as they came. */
export interface LocalField {
  name: string;
  type: string;
  mode?: string;
  fields?: LocalField[];
  description?: string;
  maxLength?: string;
  precision?: string;
  scale?: string;
  defaultValueExpression?: string;
  timestampPrecision?: string;
  rangeElementType?: { type: string };
}

/** The service answers with these older names, whichever it was given. */
const LEGACY_NAMES: Record<string, string> = { INT64: "INTEGER", FLOAT64: "FLOAT", BOOL: "BOOLEAN", STRUCT: "RECORD" };

/**
 * DuckDB's type for each of BigQuery's, in the order of the Write API's enum, from 1. A type that DuckDB cannot hold
 * exactly is stored as VARCHAR.
 */
const STORAGE = new Map<string, DuckDBType | undefined>([
  ["STRING", VARCHAR],
  ["INTEGER", BIGINT],
  ["FLOAT", DOUBLE],
  ["RECORD", undefined],
  ["BYTES", BLOB],
  ["BOOLEAN", BOOLEAN],
  ["TIMESTAMP", TIMESTAMP],
  ["DATE", DATE],
  ["TIME", TIME],
  ["DATETIME", TIMESTAMP],
  ["GEOGRAPHY", VARCHAR],
  ["NUMERIC", DECIMAL(38, 9)],
  ["BIGNUMERIC", VARCHAR],
  ["INTERVAL", VARCHAR],
  ["JSON", VARCHAR],
  ["RANGE", undefined],
]);
/** A type that the hub has learnt since is kept as text, unjudged. */
export const NEWER_TYPES: string[] = FIELD_TYPES.slice(STORAGE.size);
for (const type of NEWER_TYPES) STORAGE.set(type, VARCHAR);

/** A refusal, with the HTTP status that the REST API gives it. */
export class ServiceRefusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly reason?: string,
  ) {
    super(message);
  }
}

export function legacyType(type: string): string {
  return LEGACY_NAMES[type.toUpperCase()] ?? type.toUpperCase();
}

/** The type's name in GoogleSQL, with every list an ARRAY. */
export function standardType({ type, mode }: LocalField): string {
  return mode === "REPEATED"
    ? "ARRAY"
    : (Object.keys(LEGACY_NAMES).find((name) => LEGACY_NAMES[name] === type) ?? type);
}

export function findField(fields: readonly LocalField[], name: string): LocalField | undefined {
  return fields.find((field) => field.name.toLowerCase() === name.toLowerCase());
}

export function checkedFields(fields: LocalField[]): LocalField[] {
  return fields.map((field) => {
    const type = legacyType(String(field.type));
    const invalid = (why: string): Error => new ServiceRefusal(400, `Invalid field "${field.name}": ${why}`);
    if (!/^[^!"$()*,./;?@[\\\]^`{}~]{1,300}$/u.test(field.name)) throw invalid("the name is not allowed");
    if (/^_(TABLE_|FILE_|PARTITION|CHANGE_TYPE|CHANGE_SEQ)/i.test(field.name)) throw invalid("the prefix is reserved");
    if (findField(fields, field.name) !== field) throw invalid("the name is used twice");
    if (!STORAGE.has(type)) throw invalid(`${type} is not a type`);
    if (type === "RECORD" && !field.fields?.length) throw invalid("a RECORD needs fields");
    if (type === "RANGE" && !field.rangeElementType) throw invalid("a RANGE needs an element type");
    return { ...field, type, ...(field.fields && { fields: checkedFields(field.fields) }) };
  });
}

export function hasPicoseconds(field: LocalField): boolean {
  return Number(field.timestampPrecision) === 12;
}

export function elementOf(field: LocalField): LocalField {
  return { ...field, mode: "NULLABLE" };
}

/** The parts of a RECORD or RANGE. */
export function membersOf(field: LocalField): LocalField[] | undefined {
  const type = field.rangeElementType?.type;
  return type ? ["start", "end"].map((name) => ({ name, type })) : field.fields;
}

/** Members are stored by position, since a name such as `__proto__` cannot key an object. */
export function memberKey(index: number): string {
  return `m${index}`;
}

export function storageType(field: LocalField): DuckDBType {
  if (field.mode === "REPEATED") return LIST(storageType(elementOf(field)));
  const members = membersOf(field);
  if (members) return STRUCT(Object.fromEntries(members.map((member, at) => [memberKey(at), storageType(member)])));
  return hasPicoseconds(field) ? VARCHAR : (STORAGE.get(field.type) as DuckDBType);
}

/** Converts a field to a TableFieldSchema of the Write API. */
export function toWriteApi(field: LocalField): object {
  const typeNumber = (type: string): number => [...STORAGE.keys()].indexOf(type) + 1;
  return {
    name: field.name,
    type: typeNumber(field.type),
    mode: ["NULLABLE", "REQUIRED", "REPEATED"].indexOf(field.mode ?? "NULLABLE") + 1,
    fields: field.fields?.map(toWriteApi),
    description: field.description,
    maxLength: Number(field.maxLength ?? 0),
    precision: Number(field.precision ?? 0),
    scale: Number(field.scale ?? 0),
    defaultValueExpression: field.defaultValueExpression,
    rangeElementType: field.rangeElementType && { type: typeNumber(field.rangeElementType.type) },
    timestampPrecision: hasPicoseconds(field) ? { value: 12 } : undefined,
  };
}
