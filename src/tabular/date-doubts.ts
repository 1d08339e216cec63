import { quoted } from "../common/wording";

const DATE_IN_FIGURES = /^\s*(\d\d?)[./-] ?(\d\d?)[./-] ?\d\d/;
const MONTHS = 12;

function leadingFigures(text: string): [number, number] | undefined {
  const [, first, second] = DATE_IN_FIGURES.exec(text) ?? [];
  return first === undefined ? undefined : [Number(first), Number(second)];
}

/** Whether a text is a date such as `03/04/2031`, which is another date with its day and month swapped. */
export function hasAmbiguousOrder(text: string): boolean {
  const figures = leadingFigures(text);
  return figures !== undefined && figures[0] !== figures[1] && Math.max(...figures) <= MONTHS;
}

/**
 * Returns why the ambiguous dates of a column cannot be read in the locale's order, if another of its dates shows the
 * opposite order. With no locale, or one that puts the year first, the reader of dates refuses them itself.
 */
export function dateOrderDoubt(dates: string[], locale: string | undefined): string | undefined {
  if (locale === undefined) return undefined;
  const leadingPart = new Intl.DateTimeFormat(locale).formatToParts(0).find(({ type }) => type !== "literal")?.type;
  if (leadingPart !== "day" && leadingPart !== "month") return undefined;
  const monthAt = leadingPart === "month" ? 0 : 1;
  const contradiction = dates.find((text) => (leadingFigures(text)?.[monthAt] ?? 0) > MONTHS);
  if (contradiction === undefined) return undefined;
  return `Beside ${quoted(contradiction)} the order of day and month is in doubt. Write the dates as YYYY-MM-DD.`;
}
