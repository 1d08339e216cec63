import type { AST } from "@eslint-community/regexpp";
import { type Assertion, Automaton, State } from "./automaton";
import { countSlowMatch } from "./timed";

/** A count such as `{1,500}` makes that many copies of what it repeats. */
const MAX_ELEMENTS = 20_000;

/** A number of visits to states: so many for each character, and some more, up to a most. */
interface Visits {
  each: number;
  more: number;
  most: number;
}

/** A match may take this many. Ordinary patterns need a tenth of that. */
const ALLOWED: Visits = { each: 64, more: 10_000, most: 5_000_000 };
/** A guess may take this many, and a match that takes more counts as slow. */
const ORDINARY: Visits = { each: 12, more: 64, most: 200_000 };

const visitsFor = ({ length }: string, { each, more, most }: Visits): number => Math.min(each * length + more, most);

/** The pattern has something that no automaton of a fair size can match. */
class NotLinear extends Error {}

const isWordAt = (text: string, at: number): boolean => /\w/.test(text.charAt(at));

interface Lookaround {
  automaton: Automaton;
  /** For the text that is being matched, the places at which its body matches. */
  places: Uint8Array;
}

/** Builds the states of a pattern. Only whether it matches counts, so captures and greed do not matter. */
class Builder {
  /** One that lies inside another comes before it. */
  readonly lookarounds = new Map<AST.Node, Lookaround>();
  private readonly characterTests = new Map<string, (code: number) => boolean>();
  private elements = 0;

  constructor(private readonly unicode: boolean) {}

  automaton(alternatives: AST.Alternative[], backward: boolean): Automaton {
    return new Automaton(this.choice(alternatives, new State(undefined), backward), this.unicode, backward);
  }

  // Each of these returns the state that matches its part of the pattern, and then goes on to `next`.

  private choice(alternatives: AST.Alternative[], next: State, backward: boolean): State {
    const starts = alternatives.map(({ elements }) =>
      (backward ? elements : elements.toReversed()).reduce((rest, one) => this.element(one, rest, backward), next),
    );
    return starts.reduce((others, start) => new State(start, others));
  }

  private element(element: AST.Element, next: State, backward: boolean): State {
    if (++this.elements > MAX_ELEMENTS) throw new NotLinear();
    switch (element.type) {
      case "Character":
        return new State(next, undefined, (code) => code === element.value);
      case "CharacterClass":
      case "CharacterSet":
        return new State(next, undefined, this.characterTest(element.raw));
      case "Assertion":
        return new State(next, undefined, undefined, this.assertion(element));
      case "Quantifier":
        return this.repetition(element, next, backward);
      case "Group":
      case "CapturingGroup":
        if (element.type === "Group" && element.modifiers) throw new NotLinear();
        return this.choice(element.alternatives, next, backward);
      default:
        throw new NotLinear();
    }
  }

  private repetition({ element, min, max }: AST.Quantifier, next: State, backward: boolean): State {
    let start = next;
    if (max === Infinity) {
      start = new State(undefined, next);
      start.next = this.element(element, start, backward);
    } else {
      for (let count = min; count < max; count++) start = new State(this.element(element, start, backward), next);
    }
    for (let count = 0; count < min; count++) start = this.element(element, start, backward);
    return start;
  }

  /** JavaScript itself says what a class holds. Its answers for ASCII are kept. */
  private characterTest(source: string): (code: number) => boolean {
    const known = this.characterTests.get(source);
    if (known) return known;
    const regex = new RegExp(source, this.unicode ? "u" : "");
    const ask = (code: number): boolean => regex.test(String.fromCodePoint(code));
    const ascii = Array.from({ length: 128 }, (_, code) => ask(code));
    const test = (code: number): boolean => (code < 128 ? (ascii[code] as boolean) : ask(code));
    this.characterTests.set(source, test);
    return test;
  }

  private assertion(node: AST.Assertion): Assertion {
    switch (node.kind) {
      case "start":
        return (_, at) => at === 0;
      case "end":
        return (text, at) => at === text.length;
      case "word":
        return (text, at) => (isWordAt(text, at - 1) !== isWordAt(text, at)) !== node.negate;
      default: {
        // A lookahead is run from the text's end, so that one pass finds every place at which it can start.
        const lookaround = this.lookarounds.get(node) ?? {
          automaton: this.automaton(node.alternatives, node.kind === "lookahead"),
          places: new Uint8Array(),
        };
        this.lookarounds.set(node, lookaround);
        return (_, at) => (lookaround.places[at] === 1) !== node.negate;
      }
    }
  }
}

/**
 * Makes a test of whole texts that takes linear time, and gives undefined for a text that would take too much of it.
 * The test throws a Refusal if many texts are slow. Returns undefined for a pattern that has a backreference, or is
 * too large.
 */
export function linearMatcher({ source, unicode }: RegExp): ((text: string) => boolean | undefined) | undefined {
  // Few hubs have a pattern that needs the parser, so a cold start does not load it.
  const { RegExpParser }: typeof import("@eslint-community/regexpp") = require("@eslint-community/regexpp");
  const builder = new Builder(unicode);
  let whole: Automaton;
  try {
    const { alternatives } = new RegExpParser().parsePattern(source, 0, source.length, { unicode });
    whole = builder.automaton(alternatives, false);
  } catch (error) {
    // A later Node may know syntax that the parser does not.
    if (error instanceof NotLinear || error instanceof SyntaxError) return undefined;
    throw error;
  }
  const lookarounds = [...builder.lookarounds.values()];
  return (text) => {
    const [allowed, ordinary] = [visitsFor(text, ALLOWED), visitsFor(text, ORDINARY)];
    const effort = { left: allowed };
    const start = performance.now();
    for (const lookaround of lookarounds) {
      lookaround.places = new Uint8Array(text.length + 1);
      lookaround.automaton.run(text, effort, lookaround.places);
    }
    const matches = whole.guess(text, ordinary) ?? whole.run(text, effort);
    if (allowed - effort.left > ordinary) countSlowMatch(performance.now() - start);
    return effort.left < 0 ? undefined : matches;
  };
}
