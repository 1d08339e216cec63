import assert from "node:assert/strict";
import { test } from "node:test";
import { apply, startHub, succeeded } from "./support/hub";
import { pushed } from "./support/looker";
import { startVersion1, VERSION_1_CONFIG } from "./support/version-1";

for (const applied of [false, true]) {
  test(`what version 1 wrote opens whole and takes more edits, ${applied ? "after" : "before"} apply`, async (t) => {
    const bigquery = await startVersion1(t);
    if (applied) assert.deepEqual((await apply(bigquery, VERSION_1_CONFIG)).blockers, []);
    const hub = await startHub(t, { bigquery, config: VERSION_1_CONFIG });
    const shown = async (id: string, ...names: string[]) =>
      (await hub.rows(id)).map((row) => names.map((name) => row[name]).join(" "));
    const present = async () => [
      await shown("finance.targets_current", "region", "amount", "note", "updated_by"),
      await shown("ops.shifts_current", "note"),
      await shown("ops.stock_current", "sku", "count"),
      await shown("ops.prices", "sku", "price"),
    ];
    assert.deepEqual(await present(), [
      ["North 250.5  kim@example.com", "South 7 kept ana@example.com"],
      ["late"],
      ["A 5", "B 3"],
      ["A 2.5"],
    ]);
    assert.deepEqual(Object.keys((await hub.rows("ops.shifts_current"))[0]), ["id", "note", "at"]);
    assert.equal((await hub.form({}, { id: "1" }, "shift"))[1].default, "late");

    succeeded(
      await hub.submit({ month: "2031-03", region: "North", amount: "1" }, { email: "ana@example.com" }, "target"),
    );
    succeeded(await hub.submit({ id: "1", note: "later" }, {}, "shift"));
    succeeded(await hub.execute(pushed([{ sku: "B", count: 0 }]), {}, "stock"));
    succeeded(await hub.submit({ sku: "A", price: "3" }, {}, "price"));
    assert.deepEqual(await present(), [
      ["North 1  ana@example.com", "South 7 kept ana@example.com"],
      ["later"],
      ["A 5", "B 0"],
      ["A 3"],
    ]);
  });
}
