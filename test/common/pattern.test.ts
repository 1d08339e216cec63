import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { boundedMatcher, wholeMatch } from "../../src/common/pattern";
import { linearMatcher } from "../../src/common/pattern/linear";
import { startApplied, succeeded } from "../support/hub";
import { pushed } from "../support/looker";

const SENTENCE = "Please raise the budget of the northern stores before the end of quarter";

test("the automaton matches what JavaScript matches", () => {
  const oneOf = (...texts: string[]) => fc.constantFrom(...texts);
  const joined = (...parts: fc.Arbitrary<string>[]) => fc.tuple(...parts).map((all) => all.join(""));
  // The escape \- turns the u flag off, so that an emoji is two characters.
  const atom = oneOf(
    "a",
    "b",
    ".",
    "[ab]",
    "[^a]",
    "[]",
    "\\w",
    "\\s",
    "\\S",
    "😀",
    "[😀é]",
    "\\p{L}",
    "\\-",
    "\\u0061",
  );
  const count = oneOf("", "", "", "*", "+", "?", "*?", "+?", "{2}", "{0,2}", "{1,}", "{0}");
  const { choice } = fc.letrec<{ choice: string; item: string }>((part) => ({
    choice: fc
      .array(fc.array(part("item"), { maxLength: 3 }), { minLength: 1, maxLength: 2 })
      .map((all) => all.map((items) => items.join("")).join("|")),
    item: fc.oneof(
      { maxDepth: 3 },
      { arbitrary: joined(atom, count), weight: 4 },
      oneOf("^", "$", "\\b", "\\B"),
      joined(oneOf("(", "(?:"), part("choice"), oneOf(")"), count),
      joined(oneOf("(?=", "(?!", "(?<=", "(?<!"), part("choice"), oneOf(")")),
    ),
  }));
  const characters = ["", "a", "b", " ", "😀", "é", "\n", "\ud83d"];
  const texts = new Set(characters.flatMap((x) => characters.flatMap((y) => characters.map((z) => x + y + z))));
  const property = fc.property(choice, oneOf("", ".*"), (pattern, rest) => {
    const regex = wholeMatch(`${rest}(?:${pattern})${rest}`);
    const matches = linearMatcher(regex);
    for (const text of texts) assert.equal(matches?.(text), regex.test(text), JSON.stringify(text));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test("a pattern that backtracks without end still gets its answer", async () => {
  const long = "a".repeat(100_000);
  const cases: [pattern: string, good: string, bad: string][] = [
    ["([A-Za-z]+ ?)+", SENTENCE, `${SENTENCE} 4`],
    ["(?=([a-z]+)+$)\\w+", long, `${long}4`],
    ["\\w+(?<=^([a-z]+)+)", long, `4${long}`],
    ["a*a*a*a*a*b", `${long}b`, long],
    ["a{0,99}a{0,99}a{0,99}a{0,99}a{0,99}a{0,99}b", "aab", "c"],
    ["(a|a)*b", `${long}b`, long],
    ["(\\w)\\w*\\1", "abca", "abcd"],
    ["(?<mark>['\"]).*\\k<mark>", "'a'", "'a\""],
    ["(\\d{1000}){1000}|x", "x", "1"],
  ];
  for (const [pattern, good, bad] of cases) {
    // Slow matches in a row share one limit.
    await new Promise(setImmediate);
    const matches = boundedMatcher(pattern);
    assert.deepEqual([matches(good), matches(bad)], [true, false], pattern);
  }
});

test("a value that a pattern cannot pass is refused, and the hub goes on", async (t) => {
  const columnsFrom = (from: (name: string) => string) => ({
    note: { from: from("note"), pattern: "([A-Za-z]+ ?)+" },
    echo: { from: from("echo"), pattern: "([A-Za-z]+ ?)+-\\1" },
  });
  const actions = [
    { name: "note", table: "sales.notes", columns: columnsFrom(() => "form") },
    {
      name: "load",
      table: "sales.notes",
      rows: "each",
      rejects: "sales.bad_notes",
      columns: columnsFrom((name) => `field.${name}`),
    },
  ];
  const hub = await startApplied(t, { actions });
  await hub.refused(await hub.submit({ note: `${SENTENCE} 4` }), /Note: This must match the pattern/);
  await hub.refused(await hub.submit({ echo: SENTENCE }), /Echo: This takes too long to check/);
  const rows = Array.from({ length: 1000 }, () => ({ note: "x", echo: SENTENCE }));
  await hub.refused(await hub.execute(pushed(rows), {}, "load"), /These values take too long to check/);
  succeeded(await hub.submit({ note: SENTENCE, echo: "so so-so" }));
});

test("many valid values under a limit of words are matched, and many slow ones are refused", async () => {
  const note = `${SENTENCE} `.repeat(4);
  const matches = boundedMatcher("(\\S+\\s*){1,100}");
  await new Promise(setImmediate);
  // A second of slow matches would throw.
  for (let at = 0; at < 10_000; at++) assert.equal(matches(`${note}${at}`), true);

  const slow = boundedMatcher("(\\S+\\s*){1,12}!");
  assert.throws(() => {
    for (let at = 0; at < 1_000_000; at++) slow("a".repeat(300));
  }, /take too long to check/);
});

test("one value of several megabytes takes a bounded time", async () => {
  const huge = "a".repeat(8_000_000);
  for (const pattern of ["(\\S+\\s*){1,12}!", "a*[ab]{2000}!", "(a|b)*!"]) {
    await new Promise(setImmediate);
    const before = process.cpuUsage();
    try {
      assert.notEqual(boundedMatcher(pattern)(huge), true);
    } catch (error) {
      assert.match(String(error), /take too long to check/);
    }
    assert.ok(process.cpuUsage(before).user < 1_500_000, pattern);
  }
  await new Promise(setImmediate);
  assert.equal(boundedMatcher("([a-z]+ ?)+")(huge.slice(0, 3_000_000)), true);
});
