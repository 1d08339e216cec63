import assert from "node:assert/strict";
import { test } from "node:test";
import { RecentResults } from "../../src/common/recent-results";
import { TestClock } from "../support/clock";

test("the memory of deliveries and options is bounded, and the oldest go first", async () => {
  const recent = new RecentResults<number>(new TestClock(), { keepMs: 1000, maxEntries: 100 });
  const keys = Array.from({ length: 1000 }, (_, index) => String(index));
  for (const key of keys) await recent.get(key, async () => 1);
  assert.deepEqual(
    keys.filter((key) => recent.has(key)),
    keys.slice(-100),
  );
});
