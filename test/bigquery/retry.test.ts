import assert from "node:assert/strict";
import { test } from "node:test";
import { BigQueryError, noAnswer } from "../../src/bigquery/errors";
import { Retry, retrying } from "../../src/bigquery/retry";
import { TestClock } from "../support/clock";

test("after two silences an attempt waits longer, though never past the deadline", () => {
  const clock = new TestClock();
  const retry = new Retry(clock, { deadline: clock.now() + 60_000 });
  const waits = [1, 2, 3].map(() => [retry.timeoutMs, retry.allows(noAnswer())][0]);
  clock.advance(50_000);
  assert.deepEqual([...waits, retry.timeoutMs], [8000, 8000, 32_000, 10_000]);
});

test("a success gives the next run of failures its own retries", async () => {
  const retry = new Retry(new TestClock());
  const expired = new BigQueryError("unauthenticated", "expired");
  for (const _ of [1, 2]) {
    assert.deepEqual(
      [1, 2, 3].map(() => retry.allows(expired)),
      [true, true, false],
    );
    await retry.pause();
    retry.reset();
  }
});

test("a refusal does not clear the doubt of an earlier attempt", async () => {
  const failures = [noAnswer({ inDoubt: true }), new BigQueryError("denied", "no")];
  const attempts = retrying(new TestClock(), { deadline: Infinity }, () => Promise.reject(failures.shift()));
  await assert.rejects(attempts, { kind: "denied", inDoubt: true });
});
