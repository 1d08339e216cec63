import { randomUUID } from "node:crypto";
import { blobValue, type DuckDBValue, dateValue, decimalValue, timestampValue, timeValue } from "@duckdb/node-api";
import { hasPicoseconds, type LocalField, NEWER_TYPES } from "./fields";

// What the service accepts as a value. It is written apart from the hub's own codecs, so that it can judge them.

export class InvalidValue extends Error {}

const DAY_MICROS = 86_400_000_000n;
const FIRST_DAY = -719_162n;
const LAST_DAY = 2_932_896n;
const CLOCK = "(\\d\\d?):(\\d\\d?):(\\d\\d?)(?:\\.(\\d{1,6}))?";
const MOMENT = new RegExp(`^(\\d{4}-\\d\\d?-\\d\\d?)(?:[ T](${CLOCK}))?$`);

function refuse(what: string, value: unknown): never {
  throw new InvalidValue(`Invalid ${what} value: ${String(value).slice(0, 100)}`);
}

export function storedDate(day: bigint): DuckDBValue {
  return day >= FIRST_DAY && day <= LAST_DAY ? dateValue(Number(day)) : refuse("DATE", day);
}

export function storedInstant(micros: bigint): DuckDBValue {
  const inRange = micros >= FIRST_DAY * DAY_MICROS && micros < (LAST_DAY + 1n) * DAY_MICROS;
  return inRange ? timestampValue(micros) : refuse("TIMESTAMP", micros);
}

export function storedBytes(field: LocalField, bytes: Uint8Array): DuckDBValue {
  if (bytes.length > Number(field.maxLength ?? Infinity))
    throw new InvalidValue("The value exceeds the maximum length");
  return blobValue(Uint8Array.from(bytes));
}

function scaleOf({ type }: LocalField): number {
  return type === "NUMERIC" ? 9 : 38;
}

export function decimalText(scaled: bigint, scale: number): string {
  const digits = (scaled < 0n ? -scaled : scaled).toString().padStart(scale + 1, "0");
  const text = `${digits.slice(0, -scale)}.${digits.slice(-scale)}`.replace(/\.?0*$/, "");
  return scaled < 0n ? `-${text}` : text;
}

/** What the service does with surplus decimals is unconfirmed, so they are refused. */
export function storedDecimal(field: LocalField, scaled: bigint): DuckDBValue {
  const scale = scaleOf(field);
  const declaredScale = field.precision ? Number(field.scale ?? 0) : scale;
  const wholeDigits = field.precision ? Number(field.precision) - declaredScale : scale === 9 ? 29 : 39;
  const fits =
    (scaled < 0n ? -scaled : scaled) < 10n ** BigInt(wholeDigits + scale) &&
    BigInt.asIntN(256, scaled) === scaled &&
    scaled % 10n ** BigInt(scale - declaredScale) === 0n;
  if (!fits) refuse(field.type, decimalText(scaled, scale));
  return scale === 9 ? decimalValue(scaled, 38, 9) : decimalText(scaled, scale);
}

function scaledOf(field: LocalField, text: string): bigint {
  const [, sign, whole, fraction = ""] = /^([+-]?)(\d+)(?:\.(\d*))?$/.exec(text) ?? refuse(field.type, text);
  if (fraction.length > scaleOf(field)) refuse(field.type, text);
  return BigInt(`${sign}${whole}${fraction.padEnd(scaleOf(field), "0")}`);
}

function dayOf(text: string): bigint {
  const [, year, month = "", day = ""] = /^(\d{4})-(\d\d?)-(\d\d?)$/.exec(text) ?? refuse("DATE", text);
  const date = new Date(`${year}-${month.padStart(2, "0")}-${day.padStart(2, "0")}T00:00:00Z`);
  return date.getUTCDate() === Number(day) ? BigInt(date.getTime() / 86_400_000) : refuse("DATE", text);
}

function microsOfDay(text: string): bigint {
  const [, hour, minute, second, fraction = ""] = new RegExp(`^${CLOCK}$`).exec(text) ?? refuse("TIME", text);
  if (Number(hour) > 23 || Number(minute) > 59 || Number(second) > 59) refuse("TIME", text);
  const seconds = (Number(hour) * 60 + Number(minute)) * 60 + Number(second);
  return BigInt(seconds * 1e6 + Number(fraction.padEnd(6, "0")));
}

function wallMicros(text: string): bigint {
  const [, date = "", time] = MOMENT.exec(text) ?? refuse("DATETIME", text);
  return dayOf(date) * DAY_MICROS + (time ? microsOfDay(time) : 0n);
}

function instantMicros(text: string): bigint {
  const [, wall = text, sign, hours = 0, minutes = 0] =
    /^(.+:\d\d?(?:\.\d+)?) ?(?:Z|UTC|([+-])(\d\d)(?::(\d\d))?)$/.exec(text) ?? [];
  return wallMicros(wall) - BigInt((sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60e6);
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

const WKT = /^\s*((MULTI)?(POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*(EMPTY|\(.*\))\s*$/is;
const INTERVAL = /^[+-]?\d+-\d+ [+-]?\d+ [+-]?\d+:\d+:\d+(\.\d{1,6})?$/;

/** Reads a value from its text, as in a string field, a query parameter or a CSV file. */
export function fromText(field: LocalField, text: string): DuckDBValue {
  const { type } = field;
  switch (type) {
    case "STRING":
      if (field.maxLength && [...text].length > Number(field.maxLength)) {
        throw new InvalidValue(`The value exceeds the maximum length of ${field.maxLength}`);
      }
      return text;
    case "BYTES":
      return storedBytes(field, Buffer.from(text, "base64"));
    case "INTEGER":
      return /^-?\d+$/.test(text) && BigInt.asIntN(64, BigInt(text)) === BigInt(text)
        ? BigInt(text)
        : refuse(type, text);
    case "FLOAT":
      return text === "NaN" || (text.trim() !== "" && !Number.isNaN(Number(text))) ? Number(text) : refuse(type, text);
    case "BOOLEAN":
      return /^(true|false)$/i.test(text) ? text.length === 4 : refuse(type, text);
    case "NUMERIC":
    case "BIGNUMERIC":
      return storedDecimal(field, scaledOf(field, text));
    case "DATE":
      return storedDate(dayOf(text));
    case "TIME":
      return timeValue(microsOfDay(text));
    case "DATETIME":
      return storedInstant(wallMicros(text));
    case "TIMESTAMP":
      if (!hasPicoseconds(field)) return storedInstant(instantMicros(text));
      storedInstant(instantMicros(text.replace(/(\.\d{6})\d{1,6}/, "$1")));
      return text;
    case "JSON":
      return isJson(text) ? text : refuse(type, text);
    case "GEOGRAPHY":
      return WKT.test(text) || (text.trimStart().startsWith("{") && isJson(text)) ? text : refuse(type, text);
    case "INTERVAL":
      return INTERVAL.test(text) ? text : refuse(type, text);
    default:
      return NEWER_TYPES.includes(type) ? text : refuse(type, text);
  }
}

/** Evaluates a column's default: a literal, a CURRENT_ function or GENERATE_UUID. */
export function defaultValue(field: LocalField): DuckDBValue {
  const expression = (field.defaultValueExpression ?? "NULL").trim();
  if (/^NULL$/i.test(expression)) return null;
  if (/^GENERATE_UUID\(\)$/i.test(expression)) return randomUUID();
  const now = new Date().toISOString();
  const parts: Record<string, string> = { DATE: now.slice(0, 10), TIME: now.slice(11, -1), DATETIME: now.slice(0, -1) };
  if (/^CURRENT_/i.test(expression)) return fromText(field, parts[field.type] ?? now);
  return fromText(field, /^(?:[A-Z]+\s*)?(['"])(.*)\1$/is.exec(expression)?.[2] ?? expression);
}
