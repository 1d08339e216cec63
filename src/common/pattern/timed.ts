import { type Context, createContext, Script } from "node:vm";
import { Refusal } from "../refusal";

const MAX_MATCH_MS = 250;
/** The most that slow matches may take, in all, before the instance gets to other work. */
const MAX_STRETCH_MS = 1000;
/** A match that is no slower than this does not count as slow. */
const ORDINARY_MS = 0.5;

let runner: { script: Script; context: Context } | undefined;
let stretchMs = 0;

/** One request can hold thousands of values, so a limit on each would not be enough. */
export function countSlowMatch(ms: number): void {
  if (stretchMs === 0) setImmediate(() => (stretchMs = 0));
  stretchMs += ms;
  if (stretchMs <= MAX_STRETCH_MS) return;
  stretchMs = 0;
  const message = "These values take too long to check against a column's pattern. Ask the hub's admin to simplify it.";
  throw new Refusal("invalid_values", message, { detail: "a pattern took too long" });
}

/** Tests a text with JavaScript's own engine. Returns undefined if that takes too long, and throws a Refusal if many do. */
export function timedTest(regex: RegExp, text: string): boolean | undefined {
  // Only a script's timeout can stop a match that has begun.
  runner ??= { script: new Script("test()"), context: createContext() };
  let matches: boolean | undefined;
  let ms = MAX_MATCH_MS;
  runner.context.test = (): void => {
    const start = performance.now();
    matches = regex.test(text);
    ms = performance.now() - start;
  };
  try {
    runner.script.runInContext(runner.context, { timeout: MAX_MATCH_MS });
  } catch (error) {
    // A very long text can fill the engine's stack.
    const isTooMuch =
      error instanceof RangeError || (error as NodeJS.ErrnoException).code === "ERR_SCRIPT_EXECUTION_TIMEOUT";
    if (!isTooMuch) throw error;
  } finally {
    runner.context.test = undefined;
  }
  if (ms > ORDINARY_MS) countSlowMatch(ms);
  return matches;
}
