import { quoted } from "../../../common/wording";
import { normalizeTyped, ValueError } from "../codec";

const ADVICE = "Enter a number, such as 1234.5.";
const MAX_LENGTH = 1200;

// The cent sign is left out because it changes the amount.
const CURRENCY = "(?:[A-Z]{0,3}(?!¢)\\p{Sc}|[A-Z]{3}|[kK]r\\.?|zł|Kč|Fr\\.|Ft|Rs\\.?|Rp|lei|円|元)";
const AMOUNT = new RegExp(
  `^([+-]?) ?(${CURRENCY})? ?([+-]?) ?([\\d.,][\\d.,' ]*?)(?:[eE]([+-]?\\d+)|[.,]-(?=$| ?${CURRENCY}))? ?(${CURRENCY})? ?(-?)$`,
  "u",
);
/** In thousands, or in the lakhs and crores of India. */
const GROUPED = /^[1-9]\d{0,2}(?:([ ',.])\d{3})(?:\1\d{3})*$|^[1-9]\d?(?:,\d\d)+,\d{3}$/;
const ONE_MARK_THREE_DIGITS = /^[1-9]\d{0,2}[.,]\d{3}$/;

interface Marks {
  decimal: string;
  group: string;
}

const marksByLocale = new Map<string, Marks>();

export function marksOf(locale: string): Marks {
  let marks = marksByLocale.get(locale);
  if (!marks) {
    const parts = new Intl.NumberFormat(locale, { numberingSystem: "latn" }).formatToParts(1234567.5);
    const mark = (type: string): string => parts.find((part) => part.type === type)?.value ?? "";
    marks = { decimal: mark("decimal"), group: mark("group") };
    marksByLocale.set(locale, marks);
  }
  return marks;
}

function isCurrency(mark: string | undefined): boolean {
  return mark === undefined || !/^[A-Z]{3}$/.test(mark) || Intl.supportedValuesOf("currency").includes(mark);
}

/** Rewrites a number that a person typed in machine spelling. `whole` says that the column takes no decimals. */
export function typedNumber(typed: string, locale: string | undefined, whole: boolean): string {
  if (typed.length > MAX_LENGTH) throw new ValueError(ADVICE);
  if (/[\t-\r\u2028\u2029]/.test(typed.trim()))
    throw new ValueError("This looks like more than one cell. Enter one number.");
  const text = normalizeTyped(typed).replace(/ +/g, " ").replaceAll("\u066c", "'").replaceAll("\u066b", ".");
  const unbracketed = text.replace(/^([^\d(]*)\((.*)\)([^\d)]*)$/, "-$1$2$3");
  const [, sign, before, innerSign, body, exponent, after, lastSign] = AMOUNT.exec(unbracketed) ?? [];
  const signs = `${sign}${innerSign}${lastSign}`;
  if (body === undefined || signs.length > 1 || (before && after) || !isCurrency(before ?? after)) {
    throw new ValueError(adviceFor(text));
  }
  return `${signs}${withoutGrouping(body.trim(), locale, whole)}${exponent ? `e${exponent}` : ""}`;
}

function adviceFor(text: string): string {
  if (/\d ?%$/.test(text)) return `${quoted(text)} could be a fraction or a percentage. Write it without the % sign.`;
  if (/\d ?(k|mm?|bn?)$/i.test(text)) return `${quoted(text)} is shortened. Write the number out in full.`;
  return ADVICE;
}

function withoutGrouping(body: string, locale: string | undefined, whole: boolean): string {
  if (ONE_MARK_THREE_DIGITS.test(body)) return settle(body, locale, whole);
  if (/^\d+$/.test(body) || GROUPED.test(body)) return body.replace(/\D/g, "");
  const [, integer, mark, fraction] = /^(.*)([.,])(\d*)$/.exec(body) ?? [];
  if (integer === undefined || mark === undefined || integer.includes(mark)) throw new ValueError(ADVICE);
  if (!/^\d*$/.test(integer) && !GROUPED.test(integer)) throw new ValueError(ADVICE);
  return `${integer.replace(/\D/g, "")}.${fraction}`;
}

/** `1,234` and `1.234`: the one shape in which a mark can be either the decimal point or a thousands separator. */
function settle(body: string, locale: string | undefined, whole: boolean): string {
  const mark = body.charAt(body.length - 4);
  const asThousands = body.replace(mark, "");
  const asDecimal = body.replace(mark, ".");
  const marks = locale === undefined ? undefined : marksOf(locale);
  if (mark === marks?.decimal) return asDecimal;
  if (mark === marks?.group) return asThousands;
  if (!marks && mark === "." && !whole) return asDecimal;
  if (!marks && mark === "," && whole) return asThousands;
  const point = marks?.decimal ?? ".";
  const other = whole ? "" : `, or ${body.replace(mark, point)} if the mark is a decimal point`;
  throw new ValueError(`${quoted(body)} can be read in two ways. Write ${asThousands} with no separator${other}.`);
}
