import assert from "node:assert/strict";
import { test } from "node:test";
import { openGrid } from "../../support/grid";
import { ANA, BEN, startRecords } from "../../support/records";

const columns = { item: "form", owner: "user.email", signed_by: "user.email", team: "user.regions", note: "form" };
const NOTES = { name: "notes", table: "sales.notes", write: "edit", key: ["item", "owner"], also: ["grid"], columns };

test("a grid's call cannot set a column that the hub fills from the user", async (t) => {
  const hub = await startRecords(t, NOTES);
  const grid = await openGrid(hub, ANA);
  for (const column of ["signed_by", "team", "owner"]) {
    const { problems } = await grid.save({ key: { item: "1" }, set: { note: "x", [column]: BEN.email } });
    assert.deepEqual(problems, [{ edit: 0, column, message: "This column cannot be edited.", code: "invalid_values" }]);
  }
  const { problems } = await grid.save({ key: { item: "1", owner: BEN.email }, set: { note: "x" } });
  assert.deepEqual([problems[0].column, await hub.rows()], ["owner", []]);

  assert.deepEqual(await grid.save({ key: { item: "1" }, set: { note: "x" } }), { saved: 1 });
  assert.deepEqual(await hub.view("current", "owner signed_by team"), [[ANA.email, ANA.email, "East"]]);
});
