import { linearMatcher } from "./linear";
import { timedTest } from "./timed";

// JavaScript's engine backtracks, so that one sentence can keep `([A-Za-z]+ ?)+` busy for years. It gets a free hand only
// with a pattern that cannot do that. An automaton matches most others, and a time limit guards the rest.

/** Even a plain pattern runs under the time limit for a text of more characters. */
const LONG_TEXT = 50_000;

/** Throws a SyntaxError if the pattern is not one. */
export function wholeMatch(pattern: string): RegExp {
  // The u flag makes . match an emoji, but refuses escapes such as \- that patterns from elsewhere often have.
  try {
    return new RegExp(`^(?:${new RegExp(pattern, "u").source})$`, "u");
  } catch {
    return new RegExp(`^(?:${new RegExp(pattern).source})$`);
  }
}

/** With no group, and at most one part whose length varies, there is only one choice to go back on. */
function isPlain(pattern: string): boolean {
  const signs = pattern.replace(/\\.|\[(?:\\.|[^\]\\])*\]/gs, "");
  return !signs.includes("(") && (signs.match(/[*+?]|,\d*\}/g) ?? []).length <= 1;
}

/** Makes the test of whether a whole text matches. It gives undefined where that cannot be told in time. */
export function boundedMatcher(pattern: string): (text: string) => boolean | undefined {
  const regex = wholeMatch(pattern);
  if (isPlain(pattern)) return (text) => (text.length > LONG_TEXT ? timedTest(regex, text) : regex.test(text));
  let test: ((text: string) => boolean | undefined) | undefined;
  return (text) => {
    // It is built when first needed, since every column's rules are made at a cold start.
    test ??= linearMatcher(regex) ?? ((): undefined => undefined);
    return test(text) ?? timedTest(regex, text);
  };
}
