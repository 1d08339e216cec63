// How version 0.1.0 read a user attribute, whatever the column's type. It is kept as it was, to judge upgrades.

const UNREADABLE = /^-?(NULL|EMPTY)$|^-?["']|\\|^-$/i;

/** Returns the test of a value's text, or undefined for an attribute that admitted nothing. */
export function releasedFilter(expression: string): ((text: string | null) => boolean) | undefined {
  if (expression.replace(/\^./gs, "").includes("^")) return undefined;
  const [wanted, unwanted]: [RegExp[], RegExp[]] = [[], []];
  for (const [untrimmed] of expression.matchAll(/(?:\^.|[^,^])+/gs)) {
    const tokens = untrimmed.trimStart().match(/\^.|./gsu) ?? [];
    while (tokens.at(-1)?.trim() === "") tokens.pop();
    if (tokens.length === 0) continue;
    if (UNREADABLE.test(tokens.map((token) => (token.startsWith("^") ? "_" : token)).join(""))) return undefined;
    const negated = tokens[0] === "-";
    if (negated && tokens[1]?.trim() === "") return undefined;
    const source = tokens
      .slice(negated ? 1 : 0)
      .map((token) => (token === "%" ? ".*" : `\\u{${token.replace(/^\^/, "").codePointAt(0)?.toString(16)}}`));
    (negated ? unwanted : wanted).push(new RegExp(`^${source.join("")}$`, "su"));
  }
  if (wanted.length + unwanted.length === 0) return undefined;
  return (text) =>
    text !== null &&
    (wanted.length === 0 || wanted.some((one) => one.test(text))) &&
    !unwanted.some((one) => one.test(text));
}
