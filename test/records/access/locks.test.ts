import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { openGrid } from "../../support/grid";
import { startBigQuery, succeeded } from "../../support/hub";
import { pushed } from "../../support/looker";
import { ANA, BEN, CLEO, startRecords } from "../../support/records";
import { judgeQueries } from "../../support/zetasql";

const RULES = {
  table: "sales.order_notes",
  key: ["order_id"],
  records: { table: "sales.orders" },
  access_filter: { region: "user.regions" },
  lock: { table: "sales.frozen_areas", match: { area: "region" } },
};

/** Order 1 is in the East and in the West, which is locked. Ana sees the East, Cleo the West, and Ben both. */
async function startOrders(t: TestContext, actions: object[]) {
  const bigquery = await startBigQuery(t);
  await bigquery.loadCsv("sales.orders", "order_id,region\n1,East\n1,West\n2,East\n3,West\n");
  await bigquery.loadCsv("sales.frozen_areas", "area\nWest\n");
  return startRecords(t, actions, { bigquery });
}

const columnsFrom = (from: (name: string) => string, more: object) => ({
  order_id: { type: "INT64", from: from("order_id") },
  note: from("note"),
  ...more,
});

for (const write of ["edit", "upsert", "append"]) {
  test(`one locked row among a key's several locks it for all, whichever they see: ${write}`, async (t) => {
    const more = write === "append" ? { at: "now" } : {};
    const hub = await startOrders(t, [
      { name: "note", ...RULES, write, columns: columnsFrom(() => "form", more) },
      { name: "load", ...RULES, write, rows: "each", columns: columnsFrom((name) => `field.${name}`, more) },
    ]);
    const each = (data: object, row: object) => hub.execute({ ...pushed([row]), data }, {}, "load");
    const row = { order_id: "1", note: "x" };
    for (const user of [ANA, BEN, CLEO]) {
      await hub.refuses(() => hub.send(user, row), /locked/);
      await hub.refuses(async () => (await hub.open(user, { order_id: "1" })).submit({ note: "x" }), /locked/);
      await hub.refuses(() => each(user, row), /locked/);
    }
    // That another's record is locked is not told either.
    await hub.refuses(() => hub.send(ANA, { ...row, order_id: "3" }), /no such record/);
    succeeded(await hub.send(ANA, { ...row, order_id: "2" }));
    succeeded(await each(ANA, { ...row, order_id: "2" }));
  });
}

test("the grid marks a record that a hidden row locks, and cannot save it", async (t) => {
  const hub = await startOrders(t, [
    { name: "note", ...RULES, write: "edit", also: ["grid"], columns: columnsFrom(() => "form", {}) },
  ]);
  const grid = await openGrid(hub, ANA);
  const { rows } = await grid.call("rows");
  assert.deepEqual(
    rows.map(({ key, locked }: any) => [key.order_id, locked !== undefined]),
    [
      ["1", true],
      ["2", false],
    ],
  );
  const { problems } = await grid.save({ key: { order_id: "1" }, set: { note: "x" } });
  assert.deepEqual([problems[0].code, await hub.rows()], ["locked", []]);
  await judgeQueries(t, hub.bigquery);
});
