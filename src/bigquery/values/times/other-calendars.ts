import { ValueError } from "../codec";

/** Calendars that people who use a language's locale may count years in, with their year in 2030. */
const CALENDARS = [
  { name: "Buddhist", id: "buddhist", year: 2573, languages: ["th", "lo", "km"] },
  { name: "Persian", id: "persian", year: 1409, languages: ["fa", "ps", "ckb"] },
  { name: "Islamic", id: "islamic", year: 1452, languages: ["ar", "ur"] },
  { name: "Hebrew", id: "hebrew", year: 5790, languages: ["he"] },
];
const NEAR_YEARS = 150;

function calendarsOf(locale: string | undefined): typeof CALENDARS {
  const subtags = locale?.toLowerCase().split("-") ?? [];
  return CALENDARS.filter(({ id, languages }) => languages.includes(subtags[0] ?? "") || subtags.includes(id));
}

/** Says whether the locale has another calendar. If so, a two-digit year could belong to either. */
export function hasOtherCalendar(locale: string | undefined): boolean {
  return calendarsOf(locale).length > 0;
}

/** Refuses a date whose year is of our own times in another of the locale's calendars. */
export function requireGregorian(date: string, locale: string | undefined): void {
  const written = Number(/\d{4}/.exec(date)?.[0]);
  const other = calendarsOf(locale).find(({ year }) => Math.abs(year - written) <= NEAR_YEARS);
  if (!other) return;
  throw new ValueError(
    `${written} looks like a year of the ${other.name} calendar. Write the Gregorian date as YYYY-MM-DD.`,
  );
}
