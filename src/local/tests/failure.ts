import { quoted, suggestion } from "../../common/wording";
import type { ConfigPath } from "../../config/errors";

/** Why a step did not pass. `path` leads from the step to the key that is to blame. */
export class StepFailure extends Error {
  constructor(
    readonly path: ConfigPath,
    message: string,
  ) {
    super(message);
  }
}

export function unexpected(path: ConfigPath, expected: string, got: string): StepFailure {
  const labelled = (label: string, text: string): string =>
    label.padEnd(10) + text.replaceAll("\n", `\n${" ".repeat(10)}`);
  return new StepFailure(path, `${labelled("Expected:", expected)}\n${labelled("Got:", got)}`);
}

/** `lacks` starts the sentence, as in "There is no action". */
export function unknownName(path: ConfigPath, lacks: string, name: string, known: readonly string[]): StepFailure {
  return new StepFailure(
    path,
    `${lacks} ${quoted(name)}. ${known.length > 0 ? suggestion(name, known) : "Remove it."}`,
  );
}

export function holdsWords(text: string, words: string): boolean {
  const plain = (part: string): string => part.toLowerCase().replace(/\s+/g, " ").trim();
  return plain(text).includes(plain(words));
}
