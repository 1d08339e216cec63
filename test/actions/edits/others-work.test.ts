import assert from "node:assert/strict";
import { test } from "node:test";
import { openGrid } from "../../support/grid";
import { succeeded } from "../../support/hub";
import { ANA, BEN, BUDGET, CLEO, startRecords } from "../../support/records";
import { MARCH, offered } from "./helpers";

const ALL = { ...BUDGET, also: ["grid", "remove", "undo"] };
const APPROVED = { ...ALL, approval: { allow: { finance_role: "approver" } } };
/** Cleo sees CC10, and not CC20. */
const TWO_CENTERS = ["CC10", "CC20"].map((cost_center) => ({ key: { ...MARCH, cost_center }, set: { amount: "777" } }));

test("a removal cannot be approved once a colleague has edited the record", async (t) => {
  const hub = await startRecords(t, [APPROVED, { ...BUDGET, name: "direct" }]);
  succeeded(await hub.send(BEN, { ...MARCH, amount: "5" }, "direct"));
  succeeded(await hub.send(ANA, MARCH, "budget-remove"));
  const [{ name: edit }] = await offered(hub, CLEO, "review");
  succeeded(await hub.send(BEN, { ...MARCH, note: "Keep this" }, "direct"));
  await hub.refuses(() => hub.send(CLEO, { edit, decision: "approve" }, "budget-review"), /Keep this/);
  assert.deepEqual(await hub.view("current", "amount note"), [["5", "Keep this"]]);
});

test("a proposal that is only partly a reviewer's is not listed, and cannot be decided", async (t) => {
  const hub = await startRecords(t, APPROVED);
  await (await openGrid(hub, ANA)).save(...TWO_CENTERS);
  const [{ name: edit }] = await offered(hub, BEN, "review");
  assert.deepEqual(await (await openGrid(hub, CLEO)).call("review"), { proposals: [] });
  assert.doesNotMatch(JSON.stringify(await hub.form(CLEO, { edit }, "budget-review")), /777|CC20|ana@/);
  for (const decision of ["approve", "decline"])
    await hub.refuses(() => hub.send(CLEO, { edit, decision }, "budget-review"), /not a proposal that you may review/);
});

test("a save that is now only partly its author's is not listed, and cannot be undone", async (t) => {
  const hub = await startRecords(t, ALL);
  await (await openGrid(hub, ANA)).save(...TWO_CENTERS);
  const [{ name: edit }] = await offered(hub, ANA, "undo");
  const moved = { ...ANA, cost_centers: "CC10" };
  const form = JSON.stringify(await hub.form(moved, {}, "budget-undo"));
  assert.ok(!form.includes(edit) && !/777|CC20/.test(form), form);
  await hub.refuses(() => hub.send(moved, { edit }, "budget-undo"), /^(?!.*CC20)/s);
});
