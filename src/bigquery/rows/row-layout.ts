import { BigQueryError } from "../errors";
import type { Field } from "../schema";
import { codecFor } from "../values";
import type { Member, Value, WireType } from "../values/codec";
import { ByteWriter } from "./byte-writer";
import { messageType } from "./protocol";

/** Rows of this size and their descriptor fit the 10 MiB that the service has been seen to enforce on a request. */
export const MAX_ROW_BYTES = 9 * 1024 * 1024;

/** `rows` is how many had to go in one request. */
export function tooLarge(bytes: number, rows = 1): BigQueryError {
  const size = `${rows === 1 ? "it takes" : "they take"} ${(bytes / 1024 / 1024).toFixed(1)} MiB`;
  return new BigQueryError("too_large", `${size}, and the limit is ${MAX_ROW_BYTES / 1024 / 1024} MiB`, { rows });
}

/** One entry for each column of a layout; null leaves it unset. */
export type Row = (Value | null)[];

export interface LayoutColumn {
  field: Field;
  /** Unset means NULL even if the column has a default. One request cannot have it both ways. */
  keepsNull?: boolean;
}

const CHANGE_FIELDS: Field[] = ["_CHANGE_TYPE", "_CHANGE_SEQUENCE_NUMBER"].map((name) => ({
  name,
  type: "STRING",
  mode: "NULLABLE",
}));

/** Protobuf's number for each type in a descriptor, and its wire type in a tag. */
const PROTO_TYPES: Record<WireType, [type: number, wire: number]> = {
  double: [1, 1],
  int64: [3, 0],
  int32: [5, 0],
  bool: [8, 0],
  string: [9, 2],
  message: [11, 2],
  bytes: [12, 2],
};
const LABELS = { optional: 1, repeated: 3 };
const SERIALIZED_ROWS_TAG = 0x0a;

interface Slot {
  tag: number;
  wire: WireType;
  repeated: boolean;
  members: Slot[];
}

/** The columns that a writer sends: their descriptor, and how a row of them is encoded. */
export class RowLayout {
  /** An encoded ProtoSchema. */
  readonly writerSchema: Uint8Array;
  readonly nullColumns: string[];
  /** The signature is equal for layouts whose rows can share a call. */
  readonly signature: string;
  /** The fields, in the order of their field numbers, from 1. */
  readonly fields: Field[];
  private readonly slots: Slot[];

  /** With `changes`, each row ends in its change type and sequence number. */
  constructor(columns: LayoutColumn[], changes = false) {
    const fields = [...columns.map(({ field }) => field), ...(changes ? CHANGE_FIELDS : [])];
    this.fields = fields;
    const members = fields.map((field) => ({ name: field.name, codec: codecFor(field) }));
    const nestedType: object[] = [];
    const protoDescriptor = { name: "Row", field: describe(members, nestedType), nestedType };
    this.writerSchema = Buffer.from(messageType("ProtoSchema").encode({ protoDescriptor }).finish());
    this.nullColumns = columns
      .filter(({ field, keepsNull }) => keepsNull && field.defaultExpression !== undefined && field.mode !== "REQUIRED")
      .map(({ field }) => field.name);
    this.signature = `${Buffer.from(this.writerSchema).toString("base64")} ${this.nullColumns.join(".")}`;
    this.slots = slotsOf(members);
  }

  /** Writes a row as one entry of ProtoRows, so that joining entries makes the message. */
  write(out: ByteWriter, row: Row): void {
    const before = out.length;
    out.uint32(SERIALIZED_ROWS_TAG);
    writeMessage(out, this.slots, row);
    const size = out.length - before;
    if (size <= MAX_ROW_BYTES) return;
    out.length = before;
    throw tooLarge(size);
  }

  encode(row: Row): Buffer {
    const out = new ByteWriter(256);
    this.write(out, row);
    return out.view();
  }
}

/** Every field is optional, even for a REQUIRED column: that is how a default is asked for. */
function describe(members: Member[], nestedTypes: object[]): object[] {
  return members.map(({ name, codec }, index) => {
    const plain = /^[A-Za-z_]\w*$/.test(name) && !/^flexible_\d+$/i.test(name);
    let typeName: string | undefined;
    if (codec.members) {
      const field = describe(codec.members, nestedTypes);
      // Types share a namespace with the row's fields, and no plain field has this name.
      typeName = `Flexible_${nestedTypes.length}`;
      nestedTypes.push({ name: typeName, field });
    }
    return {
      name: plain ? name : `flexible_${index}`,
      number: index + 1,
      label: codec.repeated ? LABELS.repeated : LABELS.optional,
      type: PROTO_TYPES[codec.wire][0],
      typeName,
      options: plain ? undefined : { columnName: name },
    };
  });
}

function slotsOf(members: Member[]): Slot[] {
  return members.map(({ codec }, index) => ({
    tag: (index + 1) * 8 + PROTO_TYPES[codec.wire][1],
    wire: codec.wire,
    repeated: codec.repeated ?? false,
    members: slotsOf(codec.members ?? []),
  }));
}

function writeMessage(out: ByteWriter, slots: Slot[], values: Row): void {
  const start = out.beginPart();
  for (let index = 0; index < slots.length; index++) {
    const slot = slots[index] as Slot;
    const value = values[index];
    if (value === null || value === undefined) continue;
    if (!slot.repeated) writeValue(out, slot, value);
    else for (const item of value as Value[]) writeValue(out, slot, item);
  }
  out.endPart(start);
}

function writeValue(out: ByteWriter, slot: Slot, value: Value): void {
  out.uint32(slot.tag);
  switch (slot.wire) {
    case "string":
      out.string(value as string);
      break;
    case "int64":
    case "int32":
      out.int64(value as number | bigint);
      break;
    case "double":
      out.double(value as number);
      break;
    case "bool":
      out.uint32(value ? 1 : 0);
      break;
    case "bytes":
      out.bytes(value as Uint8Array);
      break;
    case "message":
      writeMessage(out, slot.members, value as Row);
  }
}
