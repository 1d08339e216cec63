import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { BigQuery } from "../../../src/bigquery";
import { RowLayout } from "../../../src/bigquery/rows/row-layout";
import { gate, TestClock } from "../../support/clock";
import { startBigQuery } from "../../support/hub";

async function writing(t: TestContext, exactlyOnce: boolean) {
  const local = await startBigQuery(t, { "d.t": "n:INT64 text:STRING" });
  const clock = new TestClock();
  const bigquery = new BigQuery({ project: "local", storageEmulatorHost: local.grpcHost }, clock);
  t.after(() => bigquery.close());
  const table = await bigquery.table({ dataset: "d", table: "t" }, Infinity);
  const layout = new RowLayout((await table.readSchema(Infinity)).map((field) => ({ field })));
  return {
    faults: local.faults,
    write: (numbers: number[], text = "") =>
      table.writeRows(
        layout,
        numbers.map((n) => layout.encode([n, text])),
        exactlyOnce,
        clock.now() + 22_000,
      ),
    stored: async () => (await local.rows("d.t")).map(({ n }: any) => n),
    requests: () => local.writeServer.calls.flatMap((call) => (call.method === "AppendRows" ? call.requests : [])),
  };
}

for (const exactlyOnce of [false, true]) {
  const delivery = exactlyOnce ? "exactly once" : "at least once";

  test(`a unit with a refused row stores nothing, and hears only of its own rows (${delivery})`, async (t) => {
    const { faults, write, stored, requests } = await writing(t, exactlyOnce);
    faults.refuseRow = (values) => (Number(values.get("n")) < 0 ? `No ${values.get("n")}` : undefined);
    const [arrived, answer] = [gate(), gate()];
    faults.add({ kind: "hold", until: answer.opened, onHit: arrived.open });
    const first = write([1]);
    await arrived.opened;
    const others = [[2, 3], [4, -5, 6, -7], [8], [-9]].map((unit) =>
      write(unit).catch((error) => error.details.rowErrors),
    );
    answer.open();
    await first;
    assert.deepEqual(await Promise.all(others), [
      undefined,
      [
        { index: 1, message: "No -5" },
        { index: 3, message: "No -7" },
      ],
      undefined,
      [{ index: 0, message: "No -9" }],
    ]);
    assert.deepEqual(
      [await stored(), requests()],
      [
        [1, 2, 3, 8],
        [1, 8, 3],
      ],
    );
  });

  test(`a unit of up to 9 MiB is one request, and a larger one is never sent (${delivery})`, async (t) => {
    const { write, stored, requests } = await writing(t, exactlyOnce);
    const text = "x".repeat(2.5 * 1024 * 1024);
    await assert.rejects(write([1, 2, 3, 4], text), { kind: "too_large", message: /they take 10.0 MiB.*9 MiB/ });
    await Promise.all([write([5]), write([6, 7, 8], text), write([]), write([9])]);
    assert.deepEqual(
      [await stored(), requests()],
      [
        [5, 6, 7, 8, 9],
        [1, 3, 1],
      ],
    );
  });
}

test("exactly once, a unit whose reply is lost is stored once", async (t) => {
  const { faults, write, stored } = await writing(t, true);
  faults.add({ kind: "end", afterStoring: true });
  await write([1, 2, 3]);
  await write([4, 5]);
  assert.deepEqual(await stored(), [1, 2, 3, 4, 5]);
});
