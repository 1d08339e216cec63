import assert from "node:assert/strict";
import { test } from "node:test";
import { configFromObject } from "../../src/config";
import { warningsAbout } from "../../src/setup/warnings";
import { BUDGET, configOf } from "../support/records";

const MATCH = { month: "month", is_closed: { value: true } };
const FIRST = { ...BUDGET, lock: { ...BUDGET.lock, match: MATCH }, records: { table: "finance.plans" } };

/** Returns what a second action is said to lack, which differs from the first in these keys. */
function lacking(differences: object): string | undefined {
  const config = configFromObject(
    JSON.parse(JSON.stringify(configOf([FIRST, { ...FIRST, name: "second", ...differences }]))),
  );
  const problems = warningsAbout(config.actions[1] as any, config).map(({ problem }) => problem);
  return /^It writes the table of budget without that action's (.*)\.$/m.exec(problems.join("\n"))?.[1];
}

test("an action that shares a table under other rules is a warning", () => {
  const lock = (more: object) => ({ lock: { ...FIRST.lock, ...more } });
  const cases: [object, string][] = [
    [lock({ table: "finance.audited_months" }), "lock in finance.closed_months"],
    [lock({ match: { ...MATCH, is_closed: { value: false } } }), "lock in finance.closed_months"],
    [lock({ match: { ...MATCH, center: "cost_center" } }), "lock in finance.closed_months"],
    [{ records: undefined }, "records"],
    [{ records: { table: "finance.drafts" } }, "records in finance.plans"],
    [{ access_filter: { month: "user.months" } }, "access_filter of cost_center by user.cost_centers"],
    [{ access_filter: { cost_center: "user.teams" } }, "access_filter of cost_center by user.cost_centers"],
    [{ lock: undefined, access_filter: undefined }, "lock and access_filter"],
  ];
  for (const [differences, words] of cases) assert.equal(lacking(differences), words);
});

test("the same rules in other words, or stricter ones, are not", () => {
  const cases = [
    { lock: { table: FIRST.lock.table, match: { is_closed: { value: true }, MONTH: "month" } } },
    { lock: { table: FIRST.lock.table, match: { month: "month" } } },
    { records: { table: "finance.plans", show: ["owner"] } },
    { access_filter: { month: "user.months", ...FIRST.access_filter } },
  ];
  for (const differences of cases) assert.equal(lacking(differences), undefined);
});
