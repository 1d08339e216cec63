import { isUtf8 } from "node:buffer";
import { type DuckDBValue, listValue, structValue } from "@duckdb/node-api";
import { Reader } from "protobufjs/light";
import { findField, hasPicoseconds, type LocalField, memberKey, membersOf } from "../values/fields";
import { fromText, InvalidValue, storedBytes, storedDate, storedDecimal, storedInstant } from "../values/literals";

export interface Descriptor {
  name?: string;
  field?: DescriptorField[];
  nestedType?: Descriptor[];
}

interface DescriptorField {
  name: string;
  number: number;
  label?: number;
  type?: number;
  typeName?: string;
  options?: { columnName?: string };
}

/** The descriptor does not fit the table. */
export class DescriptorError extends Error {
  constructor(
    message: string,
    readonly extraField = false,
  ) {
    super(message);
  }
}

type ProtoType = "double" | "float" | "int64" | "uint64" | "int32" | "bool" | "string" | "message" | "bytes" | "uint32";
// biome-ignore format: a table reads better on few lines
const PROTO_TYPES: Record<number, ProtoType> = {
  1: "double", 2: "float", 3: "int64", 4: "uint64", 5: "int32", 8: "bool", 9: "string", 11: "message", 12: "bytes", 13: "uint32",
};
const WIRE_TYPES: Partial<Record<ProtoType, number>> = { double: 1, float: 5, string: 2, message: 2, bytes: 2 };
const INTEGERS: ProtoType[] = ["int64", "int32", "uint32"];
const DECIMALS: ProtoType[] = ["bytes", "string", ...INTEGERS, "uint64", "double", "float"];
/** The protobuf types that each column type accepts. Any other column takes only a string. */
const ACCEPTED: Record<string, ProtoType[]> = {
  INTEGER: INTEGERS,
  FLOAT: ["double", "float"],
  NUMERIC: DECIMALS,
  BIGNUMERIC: DECIMALS,
  BOOLEAN: ["bool", ...INTEGERS, "uint64"],
  BYTES: ["bytes", "string"],
  DATE: ["int32", "int64", "string"],
  TIME: ["string", "int64"],
  DATETIME: ["string", "int64"],
  TIMESTAMP: INTEGERS,
  RECORD: ["message"],
  RANGE: ["message"],
};
const REPEATED_LABEL = 3;

interface DecodedField {
  field: LocalField;
  type: ProtoType;
  nested?: RowDecoder;
}

/** Reads protobuf rows by a client's descriptor. */
export class RowDecoder {
  /** The columns that the descriptor names. */
  readonly described = new Set<LocalField>();
  private readonly slots = new Map<number, DecodedField>();

  constructor(descriptor: Descriptor, fields: LocalField[], types: Descriptor[] = []) {
    const known = [...(descriptor.nestedType ?? []), ...types];
    for (const proto of descriptor.field ?? []) {
      const name = proto.options?.columnName ?? proto.name;
      if (!/^[A-Za-z_]\w*$/.test(proto.name)) throw new DescriptorError(`"${proto.name}" is not a valid field name`);
      const field = findField(fields, name);
      if (!field) {
        throw new DescriptorError(`Input schema has more fields than BigQuery schema, extra fields: '${name}'`, true);
      }
      const type = PROTO_TYPES[proto.type ?? 0];
      const accepted = hasPicoseconds(field) ? undefined : ACCEPTED[field.type];
      const repeated = proto.label === REPEATED_LABEL;
      if (!type || !(accepted ?? ["string"]).includes(type) || repeated !== (field.mode === "REPEATED")) {
        throw new DescriptorError(`The proto field mismatched with BigQuery field at ${name}: ${type}, ${field.type}`);
      }
      if (this.described.has(field) || this.slots.has(proto.number)) throw new DescriptorError(`${name} appears twice`);
      const inner = known.find((candidate) => candidate.name === proto.typeName?.split(".").at(-1));
      if (type === "message" && !inner) throw new DescriptorError(`The type of ${name} is not in the descriptor`);
      const nested = type === "message" && inner ? new RowDecoder(inner, membersOf(field) ?? [], known) : undefined;
      this.slots.set(proto.number, { field, type, nested });
      this.described.add(field);
    }
  }

  /** Returns the values that are set. Throws for a row that cannot be stored. */
  decode(bytes: Uint8Array): Map<LocalField, DuckDBValue> {
    const values = new Map<LocalField, DuckDBValue>();
    const lists = new Map<LocalField, DuckDBValue[]>();
    const reader = new Reader(bytes);
    while (reader.pos < reader.len) {
      const tag = reader.uint32();
      const slot = this.slots.get(tag >>> 3);
      if (!slot) throw new InvalidValue(`Field number ${tag >>> 3} is not in the descriptor`);
      const { field } = slot;
      const expected = WIRE_TYPES[slot.type] ?? 0;
      const packed = field.mode === "REPEATED" && expected !== 2 && (tag & 7) === 2;
      if (!packed && (tag & 7) !== expected) throw new InvalidValue(`Field ${field.name} has the wrong wire type`);
      if (field.mode !== "REPEATED") {
        values.set(field, named(slot, reader));
        continue;
      }
      const items = lists.get(field) ?? [];
      lists.set(field, items);
      if (!packed) items.push(named(slot, reader));
      else for (const inner = new Reader(reader.bytes()); inner.pos < inner.len; ) items.push(named(slot, inner));
    }
    for (const [field, items] of lists) values.set(field, listValue(items));
    return values;
  }
}

function named(slot: DecodedField, reader: Reader): DuckDBValue {
  try {
    return readValue(slot, reader);
  } catch (error) {
    throw new InvalidValue(`Field ${slot.field.name}: ${(error as Error).message}`);
  }
}

function readValue({ field, type, nested }: DecodedField, reader: Reader): DuckDBValue {
  if (nested) return readStruct(field, nested.decode(reader.bytes()));
  if (type === "double" || type === "float") {
    const number = reader[type]();
    return field.type === "FLOAT" ? number : fromText(field, String(number));
  }
  if (type !== "string" && type !== "bytes") {
    const { low, high } = reader.uint64() as { low: number; high: number };
    const bits = (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
    return fromInteger(field, type === "uint64" ? bits : BigInt.asIntN(type === "int32" ? 32 : 64, bits));
  }
  const bytes = Buffer.from(reader.bytes());
  if (field.type === "BYTES") return storedBytes(field, bytes);
  if (type === "bytes") {
    return storedDecimal(field, BigInt.asIntN(bytes.length * 8, BigInt(`0x0${bytes.reverse().toString("hex")}`)));
  }
  if (!isUtf8(bytes)) throw new InvalidValue("The string is not UTF-8");
  return fromText(field, bytes.toString());
}

function readStruct(field: LocalField, decoded: Map<LocalField, DuckDBValue>): DuckDBValue {
  const byName = new Map([...decoded].map(([member, value]) => [member.name, value]));
  const entries = (membersOf(field) ?? []).map(({ name, mode }, index) => {
    if (mode === "REQUIRED" && !byName.has(name)) throw new InvalidValue(`The required field ${name} is missing`);
    return [memberKey(index), byName.get(name) ?? null];
  });
  return structValue(Object.fromEntries(entries));
}

function fromInteger(field: LocalField, value: bigint): DuckDBValue {
  if (field.type === "BOOLEAN") return value !== 0n;
  if (field.type === "DATE") return storedDate(value);
  if (field.type === "TIMESTAMP") return storedInstant(value);
  if (field.type !== "TIME" && field.type !== "DATETIME") return fromText(field, String(value));
  const bits = (from: number, count: number, digits = 2): string =>
    String(BigInt.asUintN(count, value >> BigInt(from))).padStart(digits, "0");
  const time = `${bits(32, 5)}:${bits(26, 6)}:${bits(20, 6)}.${bits(0, 20, 6)}`;
  return fromText(field, field.type === "TIME" ? time : `${bits(46, 14, 4)}-${bits(42, 4)}-${bits(37, 5)} ${time}`);
}
