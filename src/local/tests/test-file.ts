import { dirname } from "node:path";
import type { ConfigPath } from "../../config/errors";
import { readYamlText, shaped } from "../../config/reading/yaml-file";
import { YamlSource } from "../../config/reading/yaml-source";
import { NO_CASES, type TestStep, testFileShape } from "./shape";

export const TEST_FILE = "hub.test.yaml";

export type UserAttributes = ReadonlyMap<string, string>;

export interface TestCase {
  name: string;
  steps: TestStep[];
  /** The `file:line` of a step, or of a key in it. */
  placeOf(step: number, path: ConfigPath): string;
}

export interface TestFile {
  /** The folder of the files that the test file names. */
  folder: string;
  users: ReadonlyMap<string, UserAttributes>;
  cases: TestCase[];
}

/** Throws a ConfigError that gives the line of each mistake. */
export function loadTestFile(file: string): TestFile {
  const source = new YamlSource(readYamlText(file, "Write one, or name another."), file);
  if (source.data === null) throw source.refusal([{ path: [], message: NO_CASES }]);
  const written = shaped(source, testFileShape);
  const { cases, users = new Map() } = Array.isArray(written) ? { cases: written, users: undefined } : written;
  const top = Array.isArray(written) ? [] : ["cases"];
  return {
    folder: dirname(file),
    users,
    cases: cases.map((one, at) => ({
      ...one,
      placeOf: (step, path) => source.placeOf([...top, at, "steps", step, ...path]),
    })),
  };
}
