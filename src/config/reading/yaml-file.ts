import { readFileSync } from "node:fs";
import { type GenericSchema, type InferOutput, safeParse } from "valibot";
import { decodeTextFile } from "../../common/text-file";
import { ConfigError, type ConfigPath } from "../errors";
import type { YamlSource } from "./yaml-source";

/** `advice` is for a file that cannot be opened. */
export function readYamlText(file: string, advice: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const problem = code === "ENOENT" ? "There is no such file" : `It cannot be read (${code})`;
    throw new ConfigError(`${file}: ${problem}. ${advice}`);
  }
  const text = decodeTextFile(bytes);
  if (text !== undefined) return text;
  const line =
    bytes
      .toString()
      .split("\n")
      .findIndex((content) => content.includes("\ufffd")) + 1;
  throw new ConfigError(`${file}:${Math.max(line, 1)}: This is neither UTF-8 nor UTF-16. Save the file as UTF-8.`);
}

/** A top-level key that starts with `x-` is there to hold YAML anchors. */
function withoutAnchorKeys(data: unknown): unknown {
  if (typeof data !== "object" || data === null || Array.isArray(data)) return data;
  return Object.fromEntries(Object.entries(data).filter(([key]) => !key.startsWith("x-")));
}

/** Throws a ConfigError that gives the line of each part that does not fit. */
export function shaped<T extends GenericSchema>(source: YamlSource, shape: T): InferOutput<T> {
  const result = safeParse(shape, withoutAnchorKeys(source.data ?? {}));
  if (result.success) return result.output;
  // A misspelt key also shows as a missing one, and the misspelling is the better clue.
  const issues = result.issues.toSorted(
    (one, other) => Number(other.expected === "never") - Number(one.expected === "never"),
  );
  throw source.refusal(
    issues.map(({ path = [], message }) => ({ path: path.map(({ key }) => key) as ConfigPath, message })),
  );
}
