import { dirname, join } from "node:path";
import { runTests } from "../local/tests";
import { loadTestFile, TEST_FILE } from "../local/tests/test-file";
import { configOf, type Run } from "./command";

export const run: Run = async (invocation) => {
  const { argument, settings, say } = invocation;
  const { configPath } = settings;
  const config = configOf(invocation);
  const file = loadTestFile(argument ?? join(dirname(configPath), TEST_FILE));
  return (await runTests({ configPath, config, file }, say)) ? 0 : 1;
};
