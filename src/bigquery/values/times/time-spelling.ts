import { quoted } from "../../../common/wording";
import { normalizeTyped, type Spelling, ValueError } from "../codec";
import { secondOfDay } from "./calendar";
import { DATE_ADVICE, machineDate, typedDate, type WrittenDate } from "./date-spelling";
import { findZone, type Zone } from "./zones";

export interface TimeOfDay {
  second: number;
  /** The digits after the point, with no zeros at the end. */
  fraction: string;
}

export interface WrittenMoment extends WrittenDate {
  time?: TimeOfDay;
  /** A named zone, or seconds ahead of UTC. */
  zone?: Zone | number;
}

export const TIME_ADVICE = "Write the time as HH:MM or HH:MM:SS, such as 14:05.";
const MAX_LENGTH = 120;

const MACHINE_TIME = /^(\d\d?)(?::(\d\d)(?::(\d\d)(?:\.(\d+))?)?)?$/;
const TYPED_TIME = /^(\d\d?)(?:[:.h](\d\d)(?:[:.](\d\d)(?:[.,](\d+))?)?)? ?(?:([ap])\.? ?m\.?)?$/i;

export function readTimeOfDay(text: string, typed: boolean): TimeOfDay {
  const [, hours, minutes = 0, seconds = 0, fraction = "", half] = (typed ? TYPED_TIME : MACHINE_TIME).exec(text) ?? [];
  let hour = Number(hours);
  if (hours === undefined || text.length > MAX_LENGTH || (half && (hour < 1 || hour > 12))) {
    throw new ValueError(TIME_ADVICE);
  }
  if (half) hour = (hour % 12) + (half.toLowerCase() === "p" ? 12 : 0);
  return { second: secondOfDay(hour, Number(minutes), Number(seconds)), fraction: fraction.replace(/0+$/, "") };
}

const ISO_MOMENT = /^(\d{4}-\d\d-\d\d)[T ](\d\d(?::[\d:.]+)?)(?: ?([Z+-].*| [A-Z][A-Z].*))?$/i;
const HALF = " ?[ap]\\.? ?m\\.?(?![a-z])";
const TYPED_MOMENT = new RegExp(
  `^(.+?)(?:,? (?:at |kl\\.? |um |à )?|T)(\\d\\d?(?:(?:[:h]\\d\\d[\\d:.,]*|\\.\\d\\d(?:\\.\\d\\d)?(?![\\d.]))(?:${HALF})?|${HALF}))(.*)$`,
  "i",
);

/** Splits a date with an optional time and zone into its parts. */
export function readMoment(written: string, { typed, locale }: Spelling): WrittenMoment {
  if (written.length > MAX_LENGTH) throw new ValueError(DATE_ADVICE);
  const text = typed ? normalizeTyped(written).replace(/ +/g, " ") : written;
  const typedParts = typed ? TYPED_MOMENT.exec(text) : null;
  const [, date = text, time, zone = ""] = typedParts ?? ISO_MOMENT.exec(text) ?? [];
  const day = typed ? typedDate(date, locale) : machineDate(date);
  if (day === undefined) throw new ValueError(`This is not a date in machine spelling. ${DATE_ADVICE}`);
  return { ...day, time: time === undefined ? undefined : readTimeOfDay(time, typed), zone: readZone(zone.trim()) };
}

function readZone(text: string): Zone | number | undefined {
  if (text === "") return undefined;
  if (/^(Z|UTC|GMT)$/i.test(text)) return 0;
  const [, sign, hours, minutes = 0] = /^(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?$/i.exec(text) ?? [];
  if (sign && Number(hours) <= 14) return (sign === "-" ? -60 : 60) * (Number(hours) * 60 + Number(minutes));
  // Abbreviations are refused: CST and IST each mean several zones.
  const zone = text.includes("/") ? findZone(text) : undefined;
  if (zone) return zone;
  throw new ValueError(
    `${quoted(text)} names no one zone. Write an offset such as +01:00, or a name such as Europe/Oslo.`,
  );
}
