import assert from "node:assert/strict";
import { test } from "node:test";
import { MemoryBudget, Share } from "../../src/common/memory-budget";
import { seededRandom, TestClock } from "../support/clock";

const LIMITS = { total: 100, results: 40, assured: 2, waitMs: 1000 };

function budgeted() {
  const clock = new TestClock();
  const budget = new MemoryBudget(clock, LIMITS);
  return { clock, budget, share: () => new Share(budget) };
}

test("one result at a time overdraws, and never at a form's or a small result's expense", async () => {
  const { budget, share } = budgeted();
  const [first, second, third, small] = [share(), share(), share(), share()];
  assert.deepEqual([first.takeSpare(40), second.takeSpare(1)], [true, false]);
  assert.equal(second.take(500), undefined);
  const waiting = third.take(3);
  assert.ok(waiting);
  assert.deepEqual([second.take(1), second.takeSpare(1), small.take(2)], [undefined, false, undefined]);
  assert.deepEqual([budget.tryTake(59), budget.tryTake(58)], [false, true]);
  second.close();
  await waiting;
  assert.equal(budget.taken, 40 + 2 + 58 + 3);
  first.close();
  assert.equal(budget.taken, 2 + 58 + 3);
});

test("a result that waits too long is refused, and takes nothing later", async () => {
  const { clock, budget, share } = budgeted();
  const first = share();
  first.take(50);
  const waiting = share().take(3) as Promise<void>;
  clock.advance(1000);
  await assert.rejects(waiting, { code: "busy" });
  first.close();
  assert.equal(budget.taken, 0);
});

test("results that grow side by side all finish, within the limit and one overdraft", async () => {
  const { budget, share } = budgeted();
  const random = seededRandom(7);
  let peak = 0;
  const grow = async (own: Share) => {
    const hold = own.gauge();
    for (let level = 0; level <= 30; level++) {
      await hold(random() < 0.1 ? 0 : level);
      peak = Math.max(peak, budget.taken);
    }
    own.close();
  };
  await Promise.all(Array.from({ length: 16 }, () => grow(share())));
  assert.ok(peak > 40 && peak <= 40 + 30 + 16 * 2, `${peak}`);
  assert.equal(budget.taken, 0);
});
