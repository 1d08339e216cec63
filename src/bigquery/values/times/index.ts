import {
  type Codec,
  type Input,
  naturalOrder,
  normalizeTyped,
  type Spelling,
  scalarText,
  type Value,
  ValueError,
} from "../codec";
import { DAY_SECONDS, epochDay, FIRST_DAY, isoDate, isoSeconds, LAST_DAY, secondOfDay } from "./calendar";
import { DATE_ADVICE, type WrittenDate } from "./date-spelling";
import { hasOtherCalendar } from "./other-calendars";
import { readMoment, readTimeOfDay, TIME_ADVICE, type TimeOfDay } from "./time-spelling";
import { findZone, offsetText, type Zone } from "./zones";

// The spellings of query results, which are read digit by digit for speed.
const PLAIN_DATE = /^\d{4}-\d\d-\d\d$/;
const PLAIN_TIMESTAMP = /^\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(?:\.\d{1,6})?$/;

/** A typed year may be of another calendar, which only the slower reader notices. */
function isPlain(pattern: RegExp, input: Input, { typed, locale }: Spelling): input is string {
  return typeof input === "string" && pattern.test(input) && !(typed && hasOtherCalendar(locale));
}

function twoDigits(text: string, at: number): number {
  return text.charCodeAt(at) * 10 + text.charCodeAt(at + 1) - 528;
}

function plainDay(text: string): number {
  return epochDay(twoDigits(text, 0) * 100 + twoDigits(text, 2), twoDigits(text, 5), twoDigits(text, 8));
}

/** The fraction in exactly `digits` digits. Rounding never reaches the next second, which may be in another day. */
function fractionOf(time: TimeOfDay | undefined, digits: number, { round }: Spelling): string {
  const fraction = time?.fraction ?? "";
  if (fraction.length <= digits) return fraction.padEnd(digits, "0");
  if (!round) throw new ValueError(`This column holds at most ${digits} decimals of a second.`);
  const rounded = Number(fraction.slice(0, digits)) + (fraction.charAt(digits) >= "5" ? 1 : 0);
  return String(Math.min(rounded, 10 ** digits - 1)).padStart(digits, "0");
}

function withFraction(text: string, padded: string): string {
  return Number(padded) === 0 ? text : `${text}.${padded}`;
}

function today(): string {
  return new Date().toISOString().slice(0, 10);
}

/** Reads a date, and refuses any time of day but midnight. */
export function readDate(text: string, spelling: Spelling): WrittenDate {
  const moment = readMoment(text, spelling);
  if (!moment.time?.second && !moment.time?.fraction) return moment;
  const advice = spelling.round ? "Use the field's Date timeframe in the query." : "Leave the time out.";
  throw new ValueError(`This column holds a date alone. ${advice}`);
}

export const dateCodec: Codec = {
  wire: "int32",
  hint: "A date, such as 2031-03-04.",
  sample: today,
  reader: (spelling) => (input) => {
    if (isPlain(PLAIN_DATE, input, spelling)) return plainDay(input);
    return readDate(scalarText(input, DATE_ADVICE), spelling).day;
  },
  toJson: (value) => isoDate(value as number),
  compare: naturalOrder,
};

export const timeCodec: Codec = {
  wire: "string",
  hint: "A time of day, such as 14:05.",
  sample: () => "00:00",
  reader: (spelling) => (input) => {
    const text = scalarText(input, TIME_ADVICE);
    // A bare number could be an hour, a count of minutes or a spreadsheet's fraction of a day.
    if (/^\s*(\d+|0\.\d+)\s*$/.test(text)) throw new ValueError(TIME_ADVICE);
    const time = readTimeOfDay(spelling.typed ? normalizeTyped(text) : text, spelling.typed);
    return withFraction(isoSeconds(time.second).slice(11), fractionOf(time, 6, spelling));
  },
  toJson: String,
  compare: naturalOrder,
};

export const dateTimeCodec: Codec = {
  wire: "string",
  hint: "A date and time, such as 2031-03-04 14:05.",
  sample: today,
  reader: (spelling) => (input) => {
    const { day, time, zone } = readMoment(scalarText(input, DATE_ADVICE), spelling);
    if (zone !== undefined) throw new ValueError("This column holds a time with no zone. Leave the zone out.");
    const text = isoSeconds(day * DAY_SECONDS + (time?.second ?? 0)).replace("T", " ");
    return withFraction(text, fractionOf(time, 6, spelling));
  },
  toJson: String,
  compare: naturalOrder,
};

function zoneOf({ timeZone }: Spelling): Zone {
  const zone = findZone(timeZone);
  if (!zone) throw new ValueError(`The time zone "${timeZone}" is unknown. Choose one such as Europe/Oslo.`);
  return zone;
}

function checkedInstant(seconds: number): number {
  if (seconds >= FIRST_DAY * DAY_SECONDS && seconds < (LAST_DAY + 1) * DAY_SECONDS) return seconds;
  throw new ValueError("In UTC, the year must be from 1 to 9999.");
}

function readInstant(text: string, spelling: Spelling, digits: number): { seconds: number; fraction: string } {
  const { day, time, zone = zoneOf(spelling) } = readMoment(text, spelling);
  const wall = day * DAY_SECONDS + (time?.second ?? 0);
  // A person can be asked which instant they mean; a query result cannot, and a bare date means its first instant.
  const seconds = typeof zone === "number" ? wall - zone : zone.instant(wall, spelling.typed && time !== undefined);
  return { seconds: checkedInstant(seconds), fraction: fractionOf(time, digits, spelling) };
}

function toMicros(seconds: number, micros: number): number | bigint {
  return Math.abs(seconds) < 9e9 ? seconds * 1e6 + micros : BigInt(seconds) * 1_000_000n + BigInt(micros);
}

/** Epoch microseconds as wall time in `zone`, with the offset that makes it exact. */
export function instantText(micros: number | bigint, zone?: Zone): string {
  const fraction = ((BigInt(micros) % 1_000_000n) + 1_000_000n) % 1_000_000n;
  const seconds = Number((BigInt(micros) - fraction) / 1_000_000n);
  const padded = String(fraction).padStart(6, "0");
  const offset = zone?.offsetAt(seconds) ?? 0;
  // Local mean times of old have offsets in seconds, and at the calendar's ends the wall time may not exist.
  const awkward = offset % 60 !== 0 || Math.abs(offset) > 14 * 3600 || seconds < 0 || seconds > 2.5e11;
  if (offset === 0 || awkward) return `${withFraction(isoSeconds(seconds), padded)}Z`;
  return `${withFraction(isoSeconds(seconds + offset).replace("T", " "), padded)}${offsetText(offset)}`;
}

export const timestampCodec: Codec = {
  wire: "int64",
  hint: "A date and time, such as 2031-03-04 14:05.",
  sample: today,
  reader(spelling) {
    let zone: Zone | undefined;
    return (input) => {
      if (isPlain(PLAIN_TIMESTAMP, input, spelling)) {
        zone ??= zoneOf(spelling);
        const second = secondOfDay(twoDigits(input, 11), twoDigits(input, 14), twoDigits(input, 17));
        let micros = 0;
        for (let at = 20; at < 26; at++) micros = micros * 10 + (at < input.length ? input.charCodeAt(at) - 48 : 0);
        return toMicros(checkedInstant(zone.instant(plainDay(input) * DAY_SECONDS + second, spelling.typed)), micros);
      }
      const { seconds, fraction } = readInstant(scalarText(input, DATE_ADVICE), spelling, 6);
      return toMicros(seconds, Number(fraction));
    };
  },
  toJson: (value) => instantText(value as number | bigint),
  toTyped: (value, spelling) => instantText(value as number | bigint, zoneOf(spelling)),
  compare: naturalOrder,
};

/** TIMESTAMP(12) goes on the wire as text. All twelve digits are written, so that the texts sort. */
export const picosecondCodec: Codec = {
  ...timestampCodec,
  wire: "string",
  reader: (spelling) => (input) => {
    const { seconds, fraction } = readInstant(scalarText(input, DATE_ADVICE), spelling, 12);
    return `${isoSeconds(seconds)}.${fraction}Z`;
  },
  toJson: (value: Value) => String(value),
  toTyped: undefined,
};
