import { textOf } from "../../common/json";
import type { ColumnType } from "../schema";
import { type Codec, MACHINE_UTC, type Spelling, type Value, ValueError } from "./codec";
import { rangeCodec, repeatedCodec, structCodec } from "./composites";
import { geographyCodec } from "./geography";
import { decimalCodec, float64Codec, int64Codec } from "./numbers";
import { boolCodec, bytesCodec, jsonCodec, stringCodec } from "./scalars";
import { dateCodec, dateTimeCodec, picosecondCodec, timeCodec, timestampCodec } from "./times";
import { intervalCodec } from "./times/interval";

const unknownCodec: Codec = {
  wire: "string",
  sample: () => "",
  reader: () => () => {
    throw new ValueError("This column has a type that the hub cannot write.");
  },
  toJson: String,
};

export function codecFor(column: ColumnType): Codec {
  if (column.mode === "REPEATED") return repeatedCodec(codecFor({ ...column, mode: "NULLABLE" }));
  switch (column.type) {
    case "STRING":
      return stringCodec(column);
    case "BYTES":
      return bytesCodec(column);
    case "BOOL":
      return boolCodec;
    case "INT64":
      return int64Codec;
    case "FLOAT64":
      return float64Codec;
    case "NUMERIC":
    case "BIGNUMERIC":
      return decimalCodec(column);
    case "DATE":
      return dateCodec;
    case "TIME":
      return timeCodec;
    case "DATETIME":
      return dateTimeCodec;
    case "TIMESTAMP":
      return column.timestampPrecision === 12 ? picosecondCodec : timestampCodec;
    case "INTERVAL":
      return intervalCodec;
    case "JSON":
      return jsonCodec;
    case "GEOGRAPHY":
      return geographyCodec;
    case "RANGE":
      return rangeCodec(codecFor({ type: column.rangeElementType ?? "UNKNOWN", mode: "NULLABLE" }));
    case "STRUCT":
      return structCodec(
        (column.fields ?? []).map((field) => ({
          name: field.name,
          codec: codecFor(field),
          required: field.mode === "REQUIRED",
        })),
      );
    case "UNKNOWN":
      return unknownCodec;
  }
}

export function machineText(codec: Codec, value: Value): string {
  return textOf(codec.toJson(value));
}

/** The text to show in a form, which reads back as the same value under `spelling`. */
export function formText(codec: Codec, value: Value, spelling: Spelling): string {
  return (spelling.typed ? codec.toTyped?.(value, spelling) : undefined) ?? machineText(codec, value);
}

/** Some value of this type, for where any will do. */
export function sampleOf(column: ColumnType): Value {
  const codec = codecFor(column);
  return codec.reader(MACHINE_UTC)(codec.sample());
}
