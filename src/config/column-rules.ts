import type { ColumnType, FieldType } from "../bigquery/schema";
import { typeName } from "../bigquery/type-names";
import { codecFor, formText, machineText } from "../bigquery/values";
import { attempt, type Codec, type Spelling, type Value, ValueError, type ValueReader } from "../bigquery/values/codec";
import { percentCodec } from "../bigquery/values/numbers/percent";
import { periodCodec } from "../bigquery/values/times/period";
import type { Json } from "../common/json";
import { hasLookAlike } from "../common/letter-case";
import { boundedMatcher } from "../common/pattern";
import { listed, quoted } from "../common/wording";
import { boundMessage } from "../tabular/bounds";
import type { ColumnConfig } from "./model";

export interface ZoneAndLocale {
  timeZone: string;
  locale?: string;
}

function columnCodec({ period, percent }: ColumnConfig, type: ColumnType): Codec {
  const isOneOf = (...types: FieldType[]): boolean => type.mode !== "REPEATED" && types.includes(type.type);
  if (period && !isOneOf("DATE")) throw new ValueError(`period is for a DATE, not ${typeName(type)}.`);
  if (percent && !isOneOf("NUMERIC", "BIGNUMERIC", "FLOAT64"))
    throw new ValueError(`percent is for a NUMERIC, BIGNUMERIC or FLOAT64, not ${typeName(type)}.`);
  if (period) return periodCodec(period);
  return percent ? percentCodec(type, codecFor(type)) : codecFor(type);
}

type Rule = (value: Value) => string | undefined;

/** A column's declared rules, applied to its type. Throws a ValueError if they do not fit the type. */
export class ColumnRules {
  readonly codec: Codec;
  readonly machine: Spelling;
  /** How the column's own source spells a value. A select's values are the hub's own, so they are not typed. */
  readonly spelling: Spelling;
  /** This value is stored in place of a blank. */
  readonly fallback: Value | undefined;
  private readonly displaySpelling: Spelling;
  private readonly rules: Rule[] = [];

  /** With `hidesOptions`, a refusal names no option, since some are not every user's. */
  constructor(column: ColumnConfig, type: ColumnType, { timeZone, locale }: ZoneAndLocale, hidesOptions = false) {
    this.codec = columnCodec(column, type);
    this.machine = { typed: false, timeZone };
    // A date's machine spelling reads the same when typed, so it can be typed even where it has options.
    const typed = column.source.kind === "form" && (!column.options || type.type === "DATE");
    this.spelling = { typed, timeZone, locale };
    // Machine spelling takes a percent sign too, but only with a decimal point.
    this.displaySpelling = column.percent && !typed ? { typed: true, timeZone } : this.spelling;
    this.addBound("min", column.min, type);
    this.addBound("max", column.max, type);
    if (column.pattern !== undefined) this.addPattern(column.pattern);
    if (Array.isArray(column.options)) this.addOptions(column.options, hidesOptions);
    const { source, default: fallback } = column;
    if (source.kind === "constant" && source.value) this.declared("value", source.value);
    this.fallback = fallback === undefined || fallback === "" ? undefined : this.declared("default", fallback);
  }

  /** Makes the function that converts an input and checks it against the rules. */
  reader(spelling: Spelling): ValueReader {
    const read = this.codec.reader(spelling);
    if (this.rules.length === 0) return read;
    return (input) => {
      const value = read(input);
      for (const rule of this.rules) {
        const broken = rule(value);
        if (broken) throw new ValueError(broken);
      }
      return value;
    };
  }

  /** Converts an input in machine spelling to the column's type, ignoring its rules. Returns undefined if it cannot. */
  typedValue(input: Json): Value | undefined {
    const value = input === null ? undefined : attempt(() => this.codec.reader(this.machine)(input));
    return value instanceof ValueError ? undefined : value;
  }

  /** Returns the text that, sent back from the form, stores this value. */
  shown(value: Value): string {
    return formText(this.codec, value, this.displaySpelling);
  }

  /** A key that is compared in lower case needs this rule, or a look-alike address would write to another's record. */
  refuseLookAlikes(): void {
    const message = "This address has a sign that only looks like a letter. Write it with plain letters.";
    this.rules.push((value) => (typeof value === "string" && hasLookAlike(value) ? message : undefined));
  }

  private declared(key: string, written: string, read = this.reader(this.machine)): Value {
    const value = attempt(() => read(written));
    if (value instanceof ValueError)
      throw new ValueError(`The ${key} ${quoted(written)} does not fit. ${value.message}`);
    return value;
  }

  private addBound(key: "min" | "max", written: string | undefined, type: ColumnType): void {
    if (written === undefined) return;
    const { compare } = this.codec;
    if (!compare) throw new ValueError(`${key} is for numbers, dates and times, not ${typeName(type)}. Try pattern.`);
    const bound = this.declared(key, written);
    const sign = key === "min" ? 1 : -1;
    const message = boundMessage(key, this.shown(bound));
    this.rules.push((value) => (sign * compare(value, bound) >= 0 ? undefined : message));
  }

  private addPattern(pattern: string): void {
    const test = boundedMatcher(pattern);
    const mismatch = `This must match the pattern ${pattern}.`;
    const tooSlow = `This takes too long to check against the pattern ${pattern}. Correct it, or shorten it.`;
    this.rules.push((value) => {
      const matches = test(machineText(this.codec, value));
      if (matches === undefined) return tooSlow;
      return matches ? undefined : mismatch;
    });
  }

  private addOptions(options: { value: string; label: string }[], hidden: boolean): void {
    const allowed = new Set(options.map(({ value }) => machineText(this.codec, this.declared("option", value))));
    const values = options.map(({ value }) => value);
    const message = hidden
      ? "This is not one of the options. Choose another."
      : `Choose one of: ${listed(values, "or")}.`;
    this.rules.push((value) => (allowed.has(machineText(this.codec, value)) ? undefined : message));
  }
}
