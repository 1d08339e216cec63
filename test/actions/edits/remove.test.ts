import assert from "node:assert/strict";
import { test } from "node:test";
import { succeeded } from "../../support/hub";
import { ANA, BEN, BUDGET, startRecords } from "../../support/records";
import { MARCH } from "./helpers";

test("a removal shows what goes, is stale if any cell changed, and a record made again starts empty", async (t) => {
  const hub = await startRecords(t, BUDGET);
  await hub.refuses(() => hub.send(ANA, MARCH, "budget-remove"), /no such record/);
  succeeded(await hub.send(ANA, { ...MARCH, amount: "5" }));
  const form = await hub.open(ANA, MARCH, "budget-remove");
  const editing = await hub.open(BEN, MARCH);
  assert.deepEqual(
    form.fields.map(({ name }) => name),
    ["cost_center", "month", "_seen"],
  );
  assert.match(form.options("_seen")[0] as string, /^Remove the record, with Amount "5"\. Last edited by ana@/);
  succeeded(await hub.send(BEN, { ...MARCH, note: "keep" }));
  await hub.refuses(() => form.submit(), /Note: In the meantime it was changed to "keep" by ben@/);
  await hub.refuses(() => form.submit({ cost_center: "CC20" }), /another record/);
  succeeded(await (await hub.open(ANA, MARCH, "budget-remove")).submit());
  assert.deepEqual(await hub.rows("finance.budget_current"), []);
  await hub.refuses(() => editing.submit({ note: "late" }), /this record was removed by ana@/);
  succeeded(await hub.send(ANA, { ...MARCH, note: "again" }));
  assert.deepEqual(await hub.view("current", "amount note"), [[null, "again"]]);
});
