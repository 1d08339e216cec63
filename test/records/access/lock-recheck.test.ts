import assert from "node:assert/strict";
import { test } from "node:test";
import { gate, until } from "../../support/clock";
import { succeeded } from "../../support/hub";
import { pushed } from "../../support/looker";
import { ANA, startRecords } from "../../support/records";

const LOAD = {
  name: "load",
  table: "finance.actuals",
  rows: "each",
  key: ["month", "id"],
  lock: { table: "finance.closed_months", match: { month: "month" }, message: "That month is closed." },
  columns: { month: { type: "DATE", from: "field.month" }, id: { type: "INT64", from: "field.id" } },
};

/** Sends the rows, and changes the lock table once they have been judged and are on their way. */
async function loadWhileLocking(hub: any, rows: object[], table: string, csv: string) {
  const { opened, open } = gate();
  let isHeld = false;
  hub.faults.add({ method: "FinalizeWriteStream", kind: "hold", until: opened, onHit: () => (isHeld = true) });
  const reply = hub.execute({ ...pushed(rows), data: ANA });
  await until(() => isHeld);
  await hub.bigquery.loadCsv(table, csv);
  open();
  return reply;
}

for (const write of ["edit", "append", "replace"]) {
  test(`a load of write: ${write} does not land in a month that was closed while it ran`, async (t) => {
    const hub = await startRecords(t, { ...LOAD, write });
    const rows = [
      { month: "2031-03-01", id: 1 },
      { month: "2031-04-01", id: 2 },
    ];
    const closing = (month: string) => loadWhileLocking(hub, rows, "finance.closed_months", `month:DATE\n${month}\n`);
    await hub.refuses(() => closing("2031-04-01"), /^Nothing was saved.*locked while.*That month is closed/);
    await hub.bigquery.loadCsv("finance.closed_months", "month:DATE\n");
    succeeded(await closing("2031-05-01"));
    assert.equal((await hub.rows()).length, 2);
  });
}

test("a load with too many keys to keep is stopped by a lock on one of its last", async (t) => {
  const lock = { table: "finance.frozen", match: { id: "id" } };
  const hub = await startRecords(t, { ...LOAD, key: "id", lock, columns: { id: LOAD.columns.id } });
  await hub.bigquery.loadCsv("finance.frozen", "id:INT64\n-1\n");
  const rows = Array.from({ length: 80_000 }, (_, id) => ({ id }));
  await hub.refuses(() => loadWhileLocking(hub, rows, "finance.frozen", "id:INT64\n-1\n79999\n"), /lock/);
});
