import assert from "node:assert/strict";
import { test } from "node:test";
import { configFromObject } from "../../../src/config";
import { gate, seededRandom, until } from "../../support/clock";
import { apply, fields, post, startBigQuery, succeeded } from "../../support/hub";
import { liteStream, pushed, startLooker } from "../../support/looker";
import { ANA, startRecords } from "../../support/records";
import { judgeQueries } from "../../support/zetasql";

const field = (name: string, type = "STRING", more = {}) => ({ type, from: `field.${name}`, ...more });
const SNAPSHOT = {
  name: "snapshot",
  table: "finance.snapshots",
  rows: "each",
  write: "replace",
  key: "day",
  columns: { day: { type: "DATE", from: "now" }, n: field("n", "INT64") },
};
const numbers = (...values: unknown[]) => pushed(values.map((n) => ({ n })));
const stored = async (hub: any) => (await hub.rows()).map((row: any) => Object.values(row).join(" ")).sort();
const MERGE = { path: /queries/, sql: /^MERGE/ };

test("a schedule that runs twice does not double its day, and leaves other days", async (t) => {
  const hub = await startRecords(t, SNAPSHOT);
  succeeded(await hub.execute(numbers(1, 2)));
  hub.clock.advance(86_400_000);
  succeeded(await hub.execute(numbers(3, 3)));
  assert.match((await hub.execute(numbers(4, 4))).message, /^Saved 2 rows, in place of those with the same day\./);
  assert.deepEqual(await stored(hub), ["2031-03-04 1", "2031-03-04 2", "2031-03-05 4", "2031-03-05 4"]);
  const empty = await hub.execute(numbers());
  assert.deepEqual([empty.success, empty.message], [true, "The result is empty, so nothing was replaced."]);
  await hub.refuses(() => hub.execute(numbers(5, "x")), /^Nothing was saved/);
  assert.equal((hub.bigquery.resource("finance.snapshots_staging") as any).timePartitioning.expirationMs, "172800000");
  assert.equal((await post(`${hub.url}/status`, {})).body.ok, true);
  await judgeQueries(t, hub.bigquery);
});

test("only the combinations that were sent are replaced, NULL and an email's case included", async (t) => {
  const columns = {
    a: field("a"),
    b: field("b", "INT64", { required: false }),
    by: "user.email",
    stored_row: field("v"),
  };
  const hub = await startRecords(t, { ...SNAPSHOT, key: ["a", "b", "by"], columns });
  const send = (email: string, v: string, ...keys: [string, number | null][]) =>
    hub.execute({ ...pushed(keys.map(([a, b]) => ({ a, b, v }))), data: { email } });
  succeeded(await send("Ana@example.com", "old", ["x", 1], ["x", 2], ["y", 1], ["y", 2], ["x", null], ["y", null]));
  succeeded(await send("ben@example.com", "old", ["x", 1]));
  succeeded(await send("ANA@example.com", "new", ["x", 1], ["y", 2], ["y", null]));
  assert.deepEqual((await hub.rows()).map((row) => `${row.a}${row.b ?? "-"}${row.by[0]} ${row.stored_row}`).sort(), [
    "x-A old",
    "x1A new",
    "x1b old",
    "x2A old",
    "y-A new",
    "y1A old",
    "y2A new",
  ]);
  await judgeQueries(t, hub.bigquery);
});

test("with no key the whole table is replaced, and columns that nothing fills take their defaults", async (t) => {
  const bigquery = await startBigQuery(t);
  const usual = (name: string) => ({ name, type: "STRING", defaultValueExpression: "'usual'" });
  await bigquery.putTable("finance.snapshots", [...fields("n:INT64!"), usual("kind"), usual("note")]);
  const hub = await startRecords(
    t,
    { ...SNAPSHOT, key: [], rejects: "finance.rejects", columns: { note: "form" } },
    { bigquery },
  );
  succeeded(await hub.execute(pushed([{ n: 1 }], {}, { note: "typed" })));
  assert.deepEqual(await stored(hub), ["1 usual typed"]);
  assert.match((await hub.execute(numbers(2, "x"))).message, /in place of all.* 1 bad row/);
  await hub.refuses(() => hub.execute(numbers("x")), /Nothing was saved to finance.snapshots\./);
  assert.deepEqual(await stored(hub), ["2 usual usual"]);
  await judgeQueries(t, bigquery);

  await bigquery.putTable("finance.snapshots", fields("n:INT64 kind:STRING note:STRING more:STRING"));
  await hub.refuses(
    () => hub.execute(numbers(3)),
    /finance.snapshots_staging has no column more. Run "looker-writeback apply"/,
  );
});

test("a locked or another's key is never replaced, and what cannot work is refused at the start", async (t) => {
  const columns = { center: field("center"), month: field("month", "DATE") };
  const rules = {
    access_filter: { center: "user.cost_centers" },
    lock: { table: "finance.closed_months", match: { month: "month" } },
  };
  const hub = await startRecords(t, { ...SNAPSHOT, ...rules, key: ["center", "month"], columns });
  const send = (center: string, month: string) => hub.execute({ ...pushed([{ center, month }]), data: ANA });
  await hub.refuses(() => send("CC30", "2031-03-01"), /may not edit/);
  await hub.refuses(() => send("CC10", "2031-01-01"), /locked/);
  succeeded(await send("CC10", "2031-03-01"));

  const mistakes: [object[], RegExp][] = [
    [[{ ...SNAPSHOT, ...rules, key: [] }], /With no key/],
    [[{ ...SNAPSHOT, rows: "once" }], /needs rows: each/],
    [[{ ...SNAPSHOT, schema: "grow" }], /cannot grow/],
    [[SNAPSHOT, { ...SNAPSHOT, name: "upsert-snapshot", write: "upsert" }], /allows no MERGE/],
  ];
  for (const [actions, words] of mistakes) assert.throws(() => configFromObject({ actions }), words);
  await hub.bigquery.putTable("finance.archive_staging", fields("theirs:STRING"));
  const { blockers } = await apply(hub.bigquery, { actions: [{ ...SNAPSHOT, table: "finance.archive" }] });
  assert.match(blockers[0]?.problem ?? "", /finance.archive_staging was not made by apply/);
});

test("sends take turns, so a slow one cannot undo a later one", async (t) => {
  const looker = await startLooker(t);
  const hub = await startRecords(t, SNAPSHOT, { top: { looker_url: looker.origin } });
  const { opened, open } = gate();
  const slow = hub.execute(
    looker.sendOf((response) => opened.then(() => response.end(liteStream({ n: "number" }, [[1]])))),
  );
  await until(() => looker.requests.length === 1);
  const later = hub.execute(numbers(2));
  await until(() => hub.queries() === 1);
  assert.deepEqual(await hub.rows(), []);
  open();
  for (const reply of await Promise.all([slow, later])) succeeded(reply);
  assert.deepEqual(await stored(hub), ["2031-03-04 2"]);
});

test("a lost reply asks after the same job, a failed job is run anew, and doubt is told", async (t) => {
  const hub = await startRecords(t, SNAPSHOT);
  const jobs = () =>
    new Set(hub.bigquery.restCalls.flatMap(({ body }: any) => (body.query?.startsWith("MERGE") ? body.requestId : [])))
      .size;
  hub.faults.addRest({ ...MERGE, status: 503, afterStoring: true, times: 5 });
  succeeded(await hub.execute(numbers(1)));
  assert.equal(jobs(), 1);
  hub.faults.addRest({
    ...MERGE,
    status: 400,
    reason: "invalidQuery",
    message: "Could not serialize access to table finance.snapshots due to concurrent update",
  });
  succeeded(await hub.execute(numbers(2)));
  assert.deepEqual([jobs(), await stored(hub)], [3, ["2031-03-04 2"]]);

  hub.faults.addRest({ ...MERGE, status: 403, reason: "accessDenied" });
  await hub.refuses(() => hub.execute(numbers(3)), /^Nothing was saved\. .*bigquery.tables.updateData/);
  hub.faults.addRest({ ...MERGE, status: 503, afterStoring: true });
  hub.faults.addRest({ ...MERGE, status: 403, reason: "accessDenied" });
  const deliver = () => hub.execute(numbers(4), { "x-looker-webhook-id": "w" });
  assert.match((await deliver()).message, /^Either all the rows were saved or none\./);
  succeeded(await hub.execute(numbers(5)));
  await hub.refuses(deliver, /^Either all .* A later send has been stored/);
});

test("under chaos, readers see one send's rows whole, and the reply says whose", async (t) => {
  for (let seed = 1; seed <= Number(process.env.CHAOS_SEEDS ?? 2); seed++) {
    const hub = await startRecords(t, SNAPSHOT);
    const random = seededRandom(seed);
    const pick = <T>(...items: T[]) => items[Math.floor(random() * items.length)] as T;
    hub.faults.choose = () =>
      random() < 0.2 ? { kind: "end", code: pick(14, 13, 10, 7), afterStoring: random() < 0.5 } : undefined;
    let held: unknown[] = [];
    for (let send = 1; send <= 12; send++) {
      while (random() < 0.4)
        hub.faults.addRest({
          path: /queries/,
          sql: pick(/^MERGE/, /^SELECT/),
          status: pick(503, 500, 403),
          afterStoring: false,
        });
      if (random() < 0.3) hub.faults.addRest({ ...MERGE, status: 503, afterStoring: true });
      if (random() < 0.2) hub.faults.jobFailures.push("jobBackendError", "jobInternalError");
      if (random() < 0.2) hub.faults.unfinishedReplies = 3;
      const { success, message } = await hub.execute(numbers(send, send, send));
      const [now, sent] = [(await hub.rows()).map(({ n }) => n), [send, send, send]];
      const allowed = success ? [sent] : message.startsWith("Nothing was saved") ? [held] : [sent, held];
      assert.ok(allowed.map(String).includes(String(now)), `seed ${seed}, send ${send}: ${now} after ${message}`);
      held = now;
    }
  }
});
