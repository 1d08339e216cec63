import { type Codec, normalizeTyped, scalarText, ValueError } from "../codec";

const ADVICE = "Write a length of time such as 3 days 4 hours, 1:30:00, P3DT4H or 0-0 3 4:0:0.";

interface Span {
  months: bigint;
  days: bigint;
  micros: bigint;
}

const SECOND = 1_000_000n;
const UNITS: [RegExp, keyof Span, bigint][] = [
  [/^(y|yrs?|years?)$/, "months", 12n],
  [/^quarters?$/, "months", 3n],
  [/^(mo|mons?|months?)$/, "months", 1n],
  [/^(w|wks?|weeks?)$/, "days", 7n],
  [/^(d|days?)$/, "days", 1n],
  [/^(h|hrs?|hours?)$/, "micros", 3600n * SECOND],
  [/^(mins?|minutes?)$/, "micros", 60n * SECOND],
  [/^(s|secs?|seconds?)$/, "micros", SECOND],
];

const CANONICAL = /^(?:([+-]?)(\d+)-(\d+)(?: ([+-]?\d+))?)?(?:(?:^| )([+-]?)(\d+):(\d\d?):(\d\d?(?:\.\d+)?))?$/;
const AMOUNT = "([+-]?\\d+(?:\\.\\d+)?)";
const ISO = new RegExp(
  `^p(?:${AMOUNT}y)?(?:${AMOUNT}m)?(?:${AMOUNT}w)?(?:${AMOUNT}d)?(?:t(?:${AMOUNT}h)?(?:${AMOUNT}m)?(?:${AMOUNT}s)?)?$`,
);
const ISO_UNITS = ["y", "mo", "w", "d", "h", "min", "s"];

/** Every spelling comes down to a list of amounts with their units. */
function amountsOf(text: string): [string | undefined, string][] {
  const canonical = CANONICAL.exec(text);
  if (canonical) {
    const [, monthSign, years, months, days, timeSign, hours, minutes, seconds] = canonical;
    if (Number(months) > 11 || Number(minutes) > 59 || Number(seconds) >= 60) throw new ValueError(ADVICE);
    return [
      [years && monthSign + years, "y"],
      [months && monthSign + months, "mo"],
      [days, "d"],
      [hours && timeSign + hours, "h"],
      [minutes && timeSign + minutes, "min"],
      [seconds && timeSign + seconds, "s"],
    ];
  }
  const iso = ISO.exec(text);
  if (iso) return ISO_UNITS.map((unit, index) => [iso[index + 1], unit]);
  const phrase = new RegExp(`${AMOUNT} ?([a-z]+)(?:,? and |, | |(?=\\d)|$)`, "g");
  if (text.replace(phrase, "") !== "") throw new ValueError(ADVICE);
  return [...text.matchAll(phrase)].map(([, amount, unit = ""]) => [amount, unit]);
}

function readSpan(text: string): Span {
  const amounts = text.length <= 200 ? amountsOf(text).filter(([amount]) => amount !== undefined) : [];
  if (amounts.length === 0) throw new ValueError(ADVICE);
  const span: Span = { months: 0n, days: 0n, micros: 0n };
  for (const [amount = "", name] of amounts) {
    if (name === "m") throw new ValueError('"m" could be months or minutes. Write the unit out.');
    const [, part, size] = UNITS.find(([pattern]) => pattern.test(name)) ?? [];
    if (!part || !size) throw new ValueError(ADVICE);
    const divisor = 10n ** BigInt(amount.split(".")[1]?.length ?? 0);
    const total = BigInt(amount.replace(".", "")) * size;
    if (total % divisor !== 0n) throw new ValueError(`${amount} ${name} cannot be held exactly. Use a smaller unit.`);
    span[part] += total / divisor;
  }
  return span;
}

function spanText({ months, days, micros }: Span): string {
  const size = (amount: bigint): bigint => (amount < 0n ? -amount : amount);
  const sign = (amount: bigint): string => (amount < 0n ? "-" : "");
  if (size(months) > 120_000n || size(days) > 3_660_000n || size(micros) > 87_840_000n * 3600n * SECOND) {
    throw new ValueError("This is out of range: an interval spans at most 10,000 years.");
  }
  const seconds = size(micros) / SECOND;
  const fraction = size(micros) % SECOND === 0n ? "" : `.${String(size(micros) % SECOND).padStart(6, "0")}`;
  const time = `${sign(micros)}${seconds / 3600n}:${(seconds / 60n) % 60n}:${seconds % 60n}${fraction}`;
  return `${sign(months)}${size(months) / 12n}-${size(months) % 12n} ${days} ${time}`;
}

export const intervalCodec: Codec = {
  wire: "string",
  hint: "A length of time, such as 3 days 4 hours.",
  sample: () => "0-0 0 0:0:0",
  reader: () => (input) => spanText(readSpan(normalizeTyped(scalarText(input, ADVICE)).toLowerCase())),
  toJson: String,
};
