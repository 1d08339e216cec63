import { ValueError } from "../../bigquery/values/codec";
import { quoted } from "../../common/wording";
import type { Heading } from "./paste-header";

// With no locale, a column of many decimals reads 15.000 as fifteen. The cells beside it may show that it is not.

export const WITH_DECIMALS = ["NUMERIC", "BIGNUMERIC", "FLOAT64"];
export const ONE_POINT = /^[^\d.,]*([1-9]\d{0,2})\.(\d{3})[^\d.,]*$/;
/** A decimal comma, or points between thousands. */
export const COMMA_HABIT = /\d,(\d{1,2}|\d{4,})[^\d.,]*$|\d\.\d{3}[.,]\d/;

/** For a text that matches `ONE_POINT`. `where` says what casts the doubt. */
export function pointInDoubt(text: string, where: string): ValueError {
  const [, whole, rest] = ONE_POINT.exec(text) ?? [];
  return new ValueError(
    `${where} this can be read in two ways. Write ${whole}${rest} with no separator, or ${whole}.${rest}0 if the mark is a decimal point.`,
  );
}

/** Makes these headings refuse a number that the rest of the paste puts in doubt. */
export function doubtPoints(headings: Heading[], rows: { cells: string[] }[]): void {
  const numeric = headings.filter(
    ({ column: { field, rules } }) =>
      WITH_DECIMALS.includes(field.type) && field.mode !== "REPEATED" && rules.spelling.typed && !rules.spelling.locale,
  );
  const witness = rows
    .map(({ cells }) => cells[numeric.find(({ at }) => COMMA_HABIT.test(cells[at] ?? ""))?.at ?? -1])
    .find((text) => text !== undefined);
  if (witness === undefined) return;
  for (const heading of numeric) {
    const { read } = heading;
    heading.read = (text) => {
      if (!ONE_POINT.test(text)) return read(text);
      return { reading: pointInDoubt(text, `Beside ${quoted(witness)}`), value: undefined, typed: text };
    };
  }
}
