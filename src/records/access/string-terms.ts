// The syntax of Looker's string filters: terms between commas, each of which a leading - negates.

/** The texts between a pattern's wildcards. */
export type Pattern = string[];

export interface StringTerm {
  negated: boolean;
  /** Absent for `NULL`, which matches no text. */
  pattern?: Pattern;
  /** True for `NULL` and `EMPTY`. */
  matchesNull?: boolean;
}

const TOKEN = /\\u[\da-fA-F]{4}|[\^\\].|./gsu;
const CONTROLS: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t" };

const isSpace = (token: string | undefined): boolean => token?.trim() === "";

/** Returns the character that a token stands for, or undefined for an escape that is unknown or unfinished. */
function characterOf(token: string): string | undefined {
  const escaped = token.slice(1);
  if (token.startsWith("^")) return escaped || undefined;
  if (!token.startsWith("\\")) return token;
  if (escaped.length === 5) return String.fromCharCode(Number.parseInt(escaped.slice(1), 16));
  return /^[-%,_^"\\/]$/.test(escaped) ? escaped : CONTROLS[escaped];
}

/** Between quotes, a caret escapes only what has a meaning outside them. */
function quotedCharacterOf(token: string): string | undefined {
  if (token.includes('"') && token !== '\\"') return undefined;
  return /^\^[^-%_,^ \\]/.test(token) ? token : characterOf(token);
}

/** Splits at the commas that are neither escaped nor inside a term that opens with a quote. */
function tokensByTerm(expression: string): string[][] {
  const terms: string[][] = [[]];
  let isQuoted = false;
  for (const [token] of expression.matchAll(TOKEN)) {
    const term = terms.at(-1) as string[];
    if (token === '"') isQuoted = term.length === (term[0] === "-" ? 1 : 0);
    if (token === "," && !isQuoted) terms.push([]);
    else if (term.length > 0 || !isSpace(token)) term.push(token);
  }
  for (const term of terms) while (isSpace(term.at(-1))) term.pop();
  return terms.filter((term) => term.length > 0);
}

function patternOf(tokens: string[]): Pattern | undefined {
  if (tokens[0] === '"') {
    const characters = tokens.slice(1, -1).map(quotedCharacterOf);
    const isWhole = tokens.length > 2 && tokens.at(-1) === '"' && !characters.includes(undefined);
    return isWhole ? [characters.join("")] : undefined;
  }
  const parts = [""];
  for (const token of tokens) {
    const character = characterOf(token);
    if (character === undefined) return undefined;
    if (token === "%") parts.push("");
    else parts[parts.length - 1] += character;
  }
  return parts;
}

function termOf(tokens: string[]): StringTerm | undefined {
  const negated = tokens[0] === "-";
  const rest = tokens.slice(negated ? 1 : 0);
  // "- CC30" may or may not be meant to exclude.
  if (rest.length === 0 || isSpace(rest[0])) return undefined;
  const written = rest.join("");
  if (written === "NULL" || written === "null") return { negated, matchesNull: true };
  if (written === "EMPTY" || written === "empty") return { negated, matchesNull: true, pattern: [""] };
  const pattern = patternOf(rest);
  return pattern && { negated, pattern };
}

/** Returns undefined if there is no term, or one that cannot be read. */
export function stringTerms(expression: string): StringTerm[] | undefined {
  const terms = tokensByTerm(expression).map(termOf);
  return terms.length > 0 && terms.every((term) => term !== undefined) ? terms : undefined;
}
