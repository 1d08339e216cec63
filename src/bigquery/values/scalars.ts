import { visiblePart } from "../../common/clean-text";
import { type Json, JsonError, JsonNumber, parseJson, textOf } from "../../common/json";
import { counted, quoted } from "../../common/wording";
import type { ColumnType } from "../schema";
import { type Codec, type Input, normalizeTyped, scalarText, ValueError } from "./codec";
import { parseDecimal } from "./numbers/decimal";

const TRUTHS = new Map([
  ["yes", true],
  ["true", true],
  ["1", true],
  ["no", false],
  ["false", false],
  ["0", false],
]);
const BOOL_ADVICE = "This must be yes or no (or true, false, 1, 0).";

export const boolCodec: Codec = {
  wire: "bool",
  sample: () => false,
  reader: () => (input) => {
    if (input === "Yes" || input === true) return true;
    if (input === "No" || input === false) return false;
    const truth = TRUTHS.get(normalizeTyped(scalarText(input, BOOL_ADVICE)).toLowerCase());
    if (truth === undefined) throw new ValueError(BOOL_ADVICE);
    return truth;
  },
  toJson: (value) => value as boolean,
};

/** UTF-8 has no spelling for half a surrogate pair, and would store U+FFFD in its place. */
export function wellFormed(text: string): string {
  if (text.isWellFormed()) return text;
  throw new ValueError("This holds half of a character, such as a cut-off emoji. Remove it.");
}

export function stringCodec({ maxLength = Number.POSITIVE_INFINITY }: ColumnType): Codec {
  return {
    wire: "string",
    hint: Number.isFinite(maxLength) ? `At most ${counted(maxLength, "character")}.` : undefined,
    sample: () => "",
    reader: () => (input) => {
      const text = wellFormed(textOf(input));
      if (text.length <= maxLength) return text;
      const { length } = [...text];
      if (length > maxLength) throw new ValueError(`This has ${length} characters. Shorten it to ${maxLength}.`);
      return text;
    },
    toJson: String,
  };
}

const BYTES_ADVICE = "Write bytes in base64, such as aGVsbG8=.";

export function bytesCodec({ maxLength = Number.POSITIVE_INFINITY }: ColumnType): Codec {
  return {
    wire: "bytes",
    hint: "Bytes in base64.",
    sample: () => "",
    reader: () => (input) => {
      const text = scalarText(input, BYTES_ADVICE).replace(/[\r\n]/g, "");
      const bytes = Buffer.from(text, "base64");
      // Node skips what is not base64, so only a round trip proves that nothing was lost.
      const unpadded = text
        .replace(/={1,2}$/, "")
        .replaceAll("+", "-")
        .replaceAll("/", "_");
      if (bytes.toString("base64url") !== unpadded) throw new ValueError(BYTES_ADVICE);
      if (bytes.length > maxLength) throw new ValueError(`This has ${bytes.length} bytes. Shorten it to ${maxLength}.`);
      return bytes;
    },
    toJson: (value) => Buffer.from(value as Uint8Array).toString("base64"),
  };
}

/** The structure in an input: a string is read as JSON text. */
export function structureOf(input: Input, advice: string): Input | null {
  if (typeof input !== "string") return input;
  try {
    return parseJson(visiblePart(input), { uniqueKeys: true });
  } catch (error) {
    if (error instanceof JsonError) throw new ValueError(`This is not valid JSON: ${error.message}. ${advice}`);
    throw error;
  }
}

/** BigQuery keeps a JSON number as a 64-bit integer, signed or not, or else as a double. */
function survivesInJson({ text }: JsonNumber): boolean {
  if (/^-?\d{1,20}$/.test(text) && BigInt(text) >= -(2n ** 63n) && BigInt(text) < 2n ** 64n) return true;
  const written = parseDecimal(text);
  // Some programs write a double with 17 digits, and others with as few as tell it apart.
  return [String(Number(text)), Number(text).toPrecision(17)]
    .map(parseDecimal)
    .some((kept) => kept !== undefined && kept.digits === written?.digits && kept.exponent === written.exponent);
}

function refuseRounded(json: Json): void {
  if (json instanceof Map || Array.isArray(json)) for (const item of json.values()) refuseRounded(item);
  else if (json instanceof JsonNumber && !survivesInJson(json))
    throw new ValueError(`BigQuery would round the number ${quoted(json.text)}. Put it in double quotes, or round it.`);
}

export const jsonCodec: Codec = {
  wire: "string",
  hint: 'JSON, such as {"size": 3}.',
  sample: () => "{}",
  reader: () => (input) => {
    refuseRounded(structureOf(input, "Text needs double quotes around it."));
    return wellFormed(visiblePart(textOf(input)));
  },
  toJson: String,
};
