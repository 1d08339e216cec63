import type { Parameters } from "../../bigquery/rest/parameters";
import { TEXT } from "../../columns/comparisons";
import { identitySql, identityText } from "../../columns/identity";
import { folded } from "../../common/letter-case";
import { matchesParts } from "../../common/wildcard";

/** The texts between a pattern's wildcards. */
type Pattern = string[];

/** Looker gives these another meaning, and to read them as plain text could admit what Looker would not. */
const UNREADABLE = /^-?(NULL|EMPTY)$|^-?["']|\\|^-$/i;

/** Which values a user attribute admits. */
export class StringFilter {
  private readonly exact: Set<string>;

  private constructor(
    private readonly wanted: Pattern[],
    private readonly unwanted: Pattern[],
    private readonly anyCase = false,
  ) {
    this.exact = new Set(wanted.filter((parts) => parts.length === 1).flat());
  }

  /** An address is read whole, in any letter case. */
  static ofEmail(email: string): StringFilter {
    return new StringFilter([[folded(email.trim())]], [], true);
  }

  /** Reads `CC10,CC20`, `CC1%`, `%` and `-CC30`, with `^` to escape. Undefined for anything else. */
  static parse(expression: string): StringFilter | undefined {
    if (expression.replace(/\^./gs, "").includes("^")) return undefined;
    const [wanted, unwanted]: [Pattern[], Pattern[]] = [[], []];
    for (const [untrimmed] of expression.matchAll(/(?:\^.|[^,^])+/gs)) {
      const tokens = untrimmed.trimStart().match(/\^.|./gsu) ?? [];
      while (tokens.at(-1)?.trim() === "") tokens.pop();
      if (tokens.length === 0) continue;
      if (UNREADABLE.test(tokens.map((token) => (token.startsWith("^") ? "_" : token)).join(""))) return undefined;
      const negated = tokens[0] === "-";
      const parts = [""];
      for (const token of tokens.slice(negated ? 1 : 0)) {
        if (token === "%") parts.push("");
        else parts[parts.length - 1] += token.replace(/^\^/, "");
      }
      // "- CC30" may mean either.
      if (negated && tokens[1]?.trim() === "") return undefined;
      (negated ? unwanted : wanted).push(parts);
    }
    if (wanted.length + unwanted.length === 0) return undefined;
    return new StringFilter(wanted.length > 0 ? wanted : [["", ""]], unwanted);
  }

  /** Returns the same filter for a column in which two spellings of an address are one value. */
  inAnyCase(): StringFilter {
    const lowered = (patterns: Pattern[]): Pattern[] => patterns.map((parts) => parts.map(folded));
    return new StringFilter(lowered(this.wanted), lowered(this.unwanted), true);
  }

  admits(value: string | null): boolean {
    if (value === null) return false;
    const text = this.anyCase ? folded(value) : value;
    const matches = (parts: Pattern): boolean => matchesParts(parts, text);
    // A look-alike letter gains nothing, and escapes no exclusion.
    const lowered = identityText({ field: TEXT, anyCase: this.anyCase }, value);
    const isExcluded = this.unwanted.some((parts) => matchesParts(parts, lowered));
    return (this.exact.has(text) || this.wanted.some(matches)) && !isExcluded;
  }

  /** The same test in SQL, of an expression that is a STRING. */
  sql(expression: string, parameters: Parameters): string {
    const text = identitySql({ field: TEXT, anyCase: this.anyCase }, expression);
    const matching = (patterns: Pattern[]): string => {
      // A list lets BigQuery skip the blocks of other values.
      if (patterns.every((parts) => parts.length === 1))
        return `${text} IN UNNEST(${parameters.list(TEXT, patterns.flat())})`;
      const regexes = patterns.map((parts) => parts.map((part) => part.replace(/[!-/:-@[-^`{-~]/g, "\\$&")).join(".*"));
      return `REGEXP_CONTAINS(${text}, ${parameters.one(TEXT, `(?s)^(?:${regexes.join("|")})$`)})`;
    };
    return `${matching(this.wanted)}${this.unwanted.length > 0 ? ` AND NOT (${matching(this.unwanted)})` : ""}`;
  }
}
