import { quoted } from "../common/wording";

/** In `15.000` the point may stand before decimals, or between thousands. */
const AMBIGUOUS_POINT = /^[^\d.,]*([1-9]\d{0,2})\.(\d{3})[^\d.,]*$/;
/** Matches a decimal comma, or points between thousands. */
const SHOWS_DECIMAL_COMMA = /\d,(\d{1,2}|\d{4,})[^\d.,]*$|\d\.\d{3}[.,]\d/;
/** Matches a decimal point, with or without commas between thousands. */
const SHOWS_DECIMAL_POINT = /\d\.(\d{1,2}|\d{4,})[^\d.,]*$|^\D*0\.\d|\d,\d{3}\.\d/;

/** What a table's numbers, and the locale, say about a point before three digits. */
export interface PointEvidence {
  localeGroupsByPoints: boolean;
  /** A number of the table that shows a decimal comma. */
  decimalComma: string | undefined;
  /** A number of the table that speaks against the way in which the locale reads such a point. */
  contradiction: string | undefined;
}

export function hasAmbiguousPoint(text: string): boolean {
  return AMBIGUOUS_POINT.test(text);
}

export function pointEvidence(numbers: string[], locale: string | undefined): PointEvidence {
  const localeGroupsByPoints = locale !== undefined && groupMarkOf(locale) === ".";
  const decimalComma = numbers.find((text) => SHOWS_DECIMAL_COMMA.test(text));
  if (!localeGroupsByPoints) return { localeGroupsByPoints, decimalComma, contradiction: decimalComma };
  const contradiction = decimalComma ? undefined : numbers.find((text) => SHOWS_DECIMAL_POINT.test(text));
  return { localeGroupsByPoints, decimalComma, contradiction };
}

/** Words the doubt about a text that has an ambiguous point. `cause` starts the sentence, as in "Under de-DE". */
export function pointAdvice(text: string, cause: string): string {
  const [, whole, rest] = AMBIGUOUS_POINT.exec(text) ?? [];
  return `${cause} this can be read in two ways. Write ${whole}${rest} with no separator, or ${whole}.${rest}0 if the mark is a decimal point.`;
}

/** Returns why a text that has an ambiguous point cannot be read as the locale would read it, if it cannot. */
export function pointDoubt(text: string, { contradiction }: PointEvidence): string | undefined {
  return contradiction === undefined ? undefined : pointAdvice(text, `Beside ${quoted(contradiction)}`);
}

function groupMarkOf(locale: string): string | undefined {
  return new Intl.NumberFormat(locale, { numberingSystem: "latn" })
    .formatToParts(1234567)
    .find(({ type }) => type === "group")?.value;
}
