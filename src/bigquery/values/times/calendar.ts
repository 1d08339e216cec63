import { ValueError } from "../codec";

export const DAY_SECONDS = 86_400;
export const FIRST_DAY = -719_162;
export const LAST_DAY = 2_932_896;

const MONTH_LENGTHS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];

/** Returns the days since 1970-01-01. Date.UTC would roll 30 February over, and move the years 1 to 99. */
export function epochDay(year: number, month: number, day: number): number {
  if (year < 1 || year > 9999) throw new ValueError("The year must be from 1 to 9999.");
  const leap = year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
  const length = month === 2 && leap ? 29 : MONTH_LENGTHS[month - 1];
  if (length === undefined) throw new ValueError(`There is no month ${month}. Write the date as YYYY-MM-DD.`);
  if (day < 1 || day > length) throw new ValueError(`There is no such date: that month has ${length} days.`);
  const past = year - 1;
  const leapDays = Math.floor(past / 4) - Math.floor(past / 100) + Math.floor(past / 400) + (leap && month > 2 ? 1 : 0);
  return FIRST_DAY + past * 365 + leapDays + (DAYS_BEFORE_MONTH[month - 1] ?? 0) + day - 1;
}

export function secondOfDay(hour: number, minute: number, second: number): number {
  if (hour > 23 || minute > 59 || second > 59) {
    throw new ValueError("There is no such time: hours run to 23, minutes and seconds to 59.");
  }
  return hour * 3600 + minute * 60 + second;
}

/** Formats a time as `2031-03-04T09:05:00`. */
export function isoSeconds(epochSeconds: number): string {
  return new Date(epochSeconds * 1000).toISOString().slice(0, 19);
}

export function isoDate(day: number): string {
  return isoSeconds(day * DAY_SECONDS).slice(0, 10);
}
