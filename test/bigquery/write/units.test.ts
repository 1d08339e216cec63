import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { status } from "@grpc/grpc-js";
import { BigQuery } from "../../../src/bigquery";
import { RowLayout } from "../../../src/bigquery/rows/row-layout";
import { gate, TestClock } from "../../support/clock";
import { fields, startBigQuery } from "../../support/hub";

async function writing(t: TestContext, exactlyOnce: boolean) {
  const local = await startBigQuery(t, { "sales.entries": "n:INT64 text:STRING" });
  const clock = new TestClock();
  const bigquery = new BigQuery({ project: "local", storageEmulatorHost: local.grpcHost }, clock);
  t.after(() => bigquery.close());
  const table = await bigquery.table({ dataset: "sales", table: "entries" }, Infinity);
  const layout = new RowLayout((await table.readSchema(Infinity)).map((field) => ({ field })));
  return {
    local,
    clock,
    faults: local.faults,
    calls: (method: string) => local.writeServer.calls.filter((call) => call.method === method).length,
    write: (numbers: number[], text = "", ms = 22_000) =>
      table.writeRows(
        layout,
        numbers.map((n) => layout.encode([n, text])),
        exactlyOnce,
        clock.now() + ms,
      ),
    stored: async () => (await local.rows("sales.entries")).map(({ n }: any) => n),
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

test("a unit whose caller was told that nothing was saved is never sent", async (t) => {
  const { faults, clock, write, stored } = await writing(t, false);
  const [arrived, answer] = [gate(), gate()];
  faults.add({ kind: "hold", until: answer.opened, onHit: arrived.open });
  const first = write([1]);
  await arrived.opened;
  const [hurried, patient] = [write([2], "", 100), write([3])];
  clock.advance(100);
  await assert.rejects(hurried, { inDoubt: false });
  answer.open();
  await Promise.all([first, patient]);
  assert.deepEqual(await stored(), [1, 3]);
});

test("a unit whose time runs out while it travels is in doubt", async (t) => {
  const { faults, clock, write } = await writing(t, false);
  faults.add({ kind: "silence", afterStoring: true, onHit: () => clock.advance(100) });
  await assert.rejects(write([1], "", 100), { inDoubt: true });
});

test("a refusal that names no row is traced to its unit, and the others land", async (t) => {
  const { faults, write, stored, requests } = await writing(t, false);
  faults.add({ kind: "reply", code: status.INVALID_ARGUMENT, times: 2 });
  const outcomes = await Promise.allSettled([write([1, 2]), write([3])]);
  assert.deepEqual(
    outcomes.map((outcome) => outcome.status),
    ["rejected", "fulfilled"],
  );
  assert.deepEqual([await stored(), requests()], [[3], [3, 2, 1]]);
});

test("a token that is refused inside a reply is replaced, which takes a new call", async (t) => {
  const { faults, write, calls } = await writing(t, false);
  faults.add({ kind: "reply", code: status.UNAUTHENTICATED });
  await write([1]);
  assert.equal(calls("AppendRows"), 2);
});

test("once a reply tells of a retyped column, rows in the old type are not sent on the open call", async (t) => {
  const { local, write, requests } = await writing(t, false);
  await write([1]);
  await local.putTable("sales.entries", fields("n:NUMERIC text:STRING"));
  await write([2]);
  await assert.rejects(write([3]), { kind: "schema" });
  assert.deepEqual(requests(), [1, 1]);
});

test("exactly once, a stream whose end is unknown takes no more rows", async (t) => {
  const { faults, write, stored, calls } = await writing(t, true);
  faults.add({ kind: "end", afterStoring: true });
  faults.add({ kind: "end", times: Infinity });
  await assert.rejects(write([1]), { inDoubt: true });
  faults.clear();
  await write([2]);
  assert.deepEqual([await stored(), calls("CreateWriteStream")], [[1, 2], 2]);
});

test("exactly once, a unit in doubt is not taken for stored because another has its offset", async (t) => {
  const { faults, clock, write, stored } = await writing(t, true);
  faults.refuseRow = (values) => (values.get("n") === 1n ? "No good" : undefined);
  faults.add({ kind: "hold", onHit: () => clock.advance(100) });
  const doubt = await write([1], "", 100).catch((error) => error);
  await write([2]);
  assert.deepEqual([doubt.inDoubt, await doubt.details.settle(Infinity), await stored()], [true, false, [2]]);
});
