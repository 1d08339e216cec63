import assert from "node:assert/strict";
import { test } from "node:test";
import { BigQuery } from "../../../src/bigquery";
import { RowBatch } from "../../../src/bigquery/rows/row-batch";
import { RowLayout } from "../../../src/bigquery/rows/row-layout";
import { ChangeWriter } from "../../../src/bigquery/write/change-writer";
import { Share } from "../../../src/common/memory-budget";
import { TestClock } from "../../support/clock";
import { fields, primaryKey, startBigQuery } from "../../support/hub";

test("changes of two layouts each reach their own columns, and only stored rows count as records", async (t) => {
  const local = await startBigQuery(t);
  await local.putTable("sales.entries", fields("id:INT64 n:INT64"), primaryKey("id"));
  local.faults.refuseRow = (values) => (values.get("id") === 3n ? "No good" : undefined);
  const bigquery = new BigQuery({ storageEmulatorHost: local.grpcHost }, new TestClock());
  t.after(() => bigquery.close());
  const table = await bigquery.table({ dataset: "sales", table: "entries" }, Infinity);
  const columns = (await table.readSchema(Infinity)).map((field) => ({ field }));
  const writer = new ChangeWriter(table, {
    deadline: Infinity,
    share: new Share(bigquery.budget),
    async onRefused() {},
  });
  t.after(() => writer.close());

  const [straight, reversed] = [columns, columns.toReversed()].map(
    (order) => new RowBatch(new RowLayout(order, true)),
  ) as [RowBatch, RowBatch];
  straight.add([1, 10, "UPSERT", "1"], 1);
  straight.add([3, 30, "UPSERT", "2"], 2);
  reversed.add([11, 1, "UPSERT", "3"], 3);
  reversed.add([20, 2, "UPSERT", "4"], 4);
  for (const batch of [straight, reversed]) await writer.add(batch);
  await writer.commit();
  assert.deepEqual(await local.rows("sales.entries"), [
    { id: 1, n: 11 },
    { id: 2, n: 20 },
  ]);
  assert.deepEqual([writer.landed, writer.records(["id"])], [3, 2]);
});
