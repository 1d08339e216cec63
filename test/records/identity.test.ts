import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { openGrid } from "../support/grid";
import { succeeded } from "../support/hub";
import { startRecords } from "../support/records";
import { judgeQueries } from "../support/zetasql";

const shared = { table: "people.goals", write: "edit", key: "owner" };
const lock = { table: "people.frozen", match: { owner: "owner" }, message: "This goal is frozen." };
const OWN = { name: "own-goal", ...shared, lock, columns: { owner: "user.email", goal: "form" } };
const ADMIN = { name: "any-goal", ...shared, lock, also: ["grid"], columns: { owner: "form", goal: "form" } };
const BOSS = { email: "boss@example.com", team: "%" };

async function startGoals(t: TestContext, admin: object = {}) {
  const hub = await startRecords(t, [{ ...ADMIN, ...admin }, OWN]);
  await hub.bigquery.loadCsv("people.frozen", "owner\nkim@example.com\n");
  return hub;
}

test("a lock on an address stops every spelling of it, through every action of the table", async (t) => {
  const hub = await startGoals(t);
  await hub.refuses(() => hub.send({ email: "Kim@example.com" }, { goal: "1" }, "own-goal"), /frozen/);
  await hub.refuses(() => hub.send(BOSS, { owner: "Kim@example.com", goal: "1" }), /frozen/);
  await judgeQueries(t, hub.bigquery);
});

test("an access filter that leaves out an address leaves out every spelling of it", async (t) => {
  const hub = await startGoals(t, { access_filter: { owner: "user.team" } });
  succeeded(await hub.send({ email: "Lee@example.com" }, { goal: "1" }, "own-goal"));
  const [without, only] = [
    { ...BOSS, team: "-lee@example.com" },
    { ...BOSS, team: "lee@example.com" },
  ];
  await hub.refuses(() => hub.send(without, { owner: "LEE@example.com", goal: "2" }), /may not edit/);
  assert.deepEqual((await (await openGrid(hub, without)).call("rows")).rows, []);
  const { rows, columns } = await (await openGrid(hub, only)).call("rows");
  assert.deepEqual([rows.map(({ key }: any) => key.owner), columns[0].anyCase], [["Lee@example.com"], true]);
});

test("an address with a look-alike letter cannot write to the record of the address that it imitates", async (t) => {
  const hub = await startGoals(t);
  succeeded(await hub.send({ email: "kai@example.com" }, { goal: "1" }, "own-goal"));
  await hub.refuses(
    () => hub.send({ email: "\u212aai@example.com" }, { goal: "2" }, "own-goal"),
    /looks like a letter/,
  );
});

test("two actions that list the key in different orders claim the same record", async (t) => {
  const plan = { table: "plan.cells", write: "edit" };
  const hub = await startRecords(t, [
    { name: "by-team", ...plan, key: ["team", "year"], columns: { team: "form", year: "form", size: "form" } },
    { name: "by-year", ...plan, key: ["year", "team"], columns: { year: "form", team: "form", size: "form" } },
  ]);
  for (const name of ["by-team", "by-year"])
    succeeded(await hub.send(BOSS, { team: "Ops", year: "2031", size: name }, name));
  const claims = (await hub.rows("plan.cells_claims")).filter(({ released }) => !released);
  assert.deepEqual([claims.length, new Set(claims.map(({ fingerprints }) => fingerprints)).size], [2, 1]);
});
