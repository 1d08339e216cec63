import assert from "node:assert/strict";
import type { TestContext } from "node:test";
import { fieldToRest } from "../../src/bigquery/schema";
import { parseType } from "../../src/bigquery/type-names";
import { startHub } from "./hub";

/** What is typed, then what the table must hold, or the words of the refusal. */
export type Case = [typed: string, expected: unknown];

/** Types each case into the column `v`, which has these keys in hub.yaml. */
export async function holds(t: TestContext, type: string, cases: Case[], top = {}, column?: object) {
  const hub = await startHub(t, {
    table: [fieldToRest({ name: "v", ...parseType(type) })],
    top,
    action: column && { columns: { v: column } },
  });
  for (const [typed, expected] of cases) {
    const before = await hub.bigquery.count("sales.entries");
    const reply = await hub.submit({ v: typed });
    const added = (await hub.rows()).slice(before);
    if (expected instanceof RegExp)
      assert.match(
        reply.validation_errors?.v ?? reply.message ?? "",
        expected,
        `${typed}: ${reply.message} ${JSON.stringify(added)}`,
      );
    assert.deepEqual(
      added,
      expected instanceof RegExp ? [] : [{ v: expected }],
      `${typed}: ${reply.message} ${JSON.stringify(added)}`,
    );
  }
}
