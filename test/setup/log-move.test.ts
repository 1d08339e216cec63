import assert from "node:assert/strict";
import { test } from "node:test";
import { parse } from "yaml";
import type { LocalBigQuery } from "../../src/local/bigquery";
import { apply, startBigQuery, startHub, succeeded } from "../support/hub";
import { pushed } from "../support/looker";
import { ANA, BEN } from "../support/records";
import { startVersion1, VERSION_1_CONFIG } from "../support/version-1";
import { judge } from "../support/zetasql";

const MOVED = ["finance.targets", "ops.shifts", "ops.stock"];

/** Version 1's file, with its keyed appends as edits. */
function moved(change: (action: any) => void = () => {}) {
  const config = parse(VERSION_1_CONFIG);
  for (const action of config.actions.filter(({ table }: any) => MOVED.includes(table))) {
    action.write = "edit";
    change(action);
  }
  return config;
}

/** Without the hub's own columns, in any order. */
async function rowsOf(bigquery: LocalBigQuery, id: string): Promise<string[]> {
  const own = (row: object) => Object.entries(row).filter(([name]) => !name.startsWith("_"));
  return (await bigquery.rows(id)).map((row) => JSON.stringify(own(row).sort())).sort();
}

async function judgeViews(bigquery: LocalBigQuery, table: string): Promise<void> {
  for (const view of ["current", "history"])
    await judge(bigquery, bigquery.resource(`${table}_${view}`)?.view?.query ?? "");
}

const problems = (findings: { problem: string }[]) => findings.map(({ problem }) => problem).join("\n");

test("what version 1 wrote moves whole, while its instances still write", async (t) => {
  const bigquery = await startVersion1(t);
  const all = () => Promise.all(MOVED.flatMap((id) => [rowsOf(bigquery, id), rowsOf(bigquery, `${id}_current`)]));
  // It holds the schemas from before the move.
  const old = await startHub(t, { bigquery, config: VERSION_1_CONFIG });
  const south = { month: "2031-03", region: "South" };
  succeeded(await old.submit({ ...south, amount: "8", note: "kept" }, ANA, "target"));
  succeeded(await old.submit({ id: "2", note: "early" }, {}, "shift"));
  const before = await all();

  const plan = await apply(bigquery, moved());
  assert.deepEqual(plan.blockers, []);
  assert.equal(problems(plan.notes).match(/keeps every row\. The move is one-way/g)?.length, 3);
  assert.deepEqual(await all(), before);
  assert.equal(await bigquery.count("finance.targets_history"), await bigquery.count("finance.targets"));
  const again = await apply(bigquery, moved());
  assert.deepEqual([again.steps, again.notes, again.blockers], [[], [], []]);

  const hub = await startHub(t, { bigquery, config: moved() });
  const shown = async (id: string, ...names: string[]) =>
    (await hub.rows(id)).map((row) => names.map((name) => row[name]).join(" ")).sort();
  const southNow = async () => (await shown("finance.targets_current", "region", "amount", "note", "_edited_by"))[1];
  succeeded(await hub.submit({ ...south, amount: "9" }, BEN, "target"));
  assert.equal(await southNow(), "South 9 kept ben@example.com");
  old.clock.advance(1000);
  succeeded(await old.submit({ ...south, amount: "10" }, ANA, "target"));
  assert.equal(await southNow(), "South 10  ana@example.com");
  // This instance's clock is now behind.
  succeeded(await hub.submit({ ...south, note: "last" }, BEN, "target"));
  assert.equal(await southNow(), "South 10 last ben@example.com");

  succeeded(await hub.submit({ id: "1", note: "edited" }, BEN, "shift"));
  succeeded(await old.submit({ id: "2", note: "appended" }, {}, "shift"));
  assert.deepEqual(await shown("ops.shifts_current", "id", "note"), ["1 edited", "2 appended"]);
  succeeded(await hub.execute({ ...pushed([{ sku: "B", count: 0 }]), data: BEN }, {}, "stock"));
  assert.deepEqual(await shown("ops.stock_current", "sku", "count"), ["A 5", "B 0"]);
  for (const table of MOVED) await judgeViews(bigquery, table);
});

test("the column from now must stay, before the move and after it, and there is no way back", async (t) => {
  const bigquery = await startVersion1(t);
  const timeless = moved(({ columns }) => {
    delete columns.at;
    delete columns.updated_at;
  });
  async function blocked(config: string | object, words: RegExp): Promise<void> {
    const { steps, blockers } = await apply(bigquery, config);
    assert.deepEqual([steps, problems(blockers).match(words)?.length], [[], 3]);
  }
  await blocked(timeless, /only their column from now puts them in order/g);
  await apply(bigquery, moved());
  await blocked(timeless, /only their column from now puts them in order/g);
  await blocked(VERSION_1_CONFIG, /is a table of edits.*write: append would lose values/g);
});

/** Oslo's clocks go back at 01:00 UTC on this day. */
const TIMES = {
  TIMESTAMP: ["2031-10-26T00:30:00Z", "2031-10-26T00:30:00.000001Z", "2031-10-26T01:15:00Z"],
  DATETIME: ["2031-10-26 01:30:00", "2031-10-26 02:30:00", "2031-10-26 03:15:00"],
  STRING: ["2031-10-26T00:30:00.000000Z", "2031-10-26T00:30:00.000001Z", "2031-10-26T01:15:00.000000Z"],
};

for (const [type, [first, second, third]] of Object.entries(TIMES)) {
  test(`each record stays as it was, with a ${type} from now`, async (t) => {
    const bigquery = await startBigQuery(t);
    // Each record's last line is the one that stands.
    const records = {
      later: [`${second},w1,x,1`, `${third},w0,,2`],
      tiedInTime: [`${first},w1,x,2`, `${first},w2,x,1`],
      tiedInSend: [`${first},w1,x,12`, `${first},w1,x,1`],
      tiedWithNoId: [`${first},,x,12`, `${first},,x,1`],
      repeated: [`${first},w1,x,1`, `${third},w1,x,1`, `${second},w2,y,2`],
      untimed: [",w2,x,1", `${first},w1,y,2`],
    };
    const lines = Object.entries(records).flatMap(([id, rows]) => rows.map((row) => `${id},ana@example.com,${row}`));
    lines.push(`cased,Ana@example.com,${first},w1,x,1`, `cased,ana@EXAMPLE.com,${second},w2,,2`);
    await bigquery.loadCsv("sales.notes", [`id,who,at:${type},write_id,note,n:INT64`, ...lines].join("\n"));
    const columns = { id: "form", who: "user.email", at: "now", write_id: "write_id", note: "form", n: "form" };
    const config = (write: string) => ({
      time_zone: "Europe/Oslo",
      actions: [{ name: "set-note", table: "sales.notes", write, key: ["id", "who"], columns }],
    });
    await apply(bigquery, config("append"));
    const before = await rowsOf(bigquery, "sales.notes_current");
    assert.deepEqual((await apply(bigquery, config("edit"))).blockers, []);
    assert.deepEqual(await rowsOf(bigquery, "sales.notes_current"), before);
    assert.deepEqual((await bigquery.rows("sales.notes_current")).map(({ id, n }) => `${id} ${n}`).sort(), [
      "cased 2",
      ...Object.entries(records)
        .map(([id, rows]) => `${id} ${rows.at(-1)?.split(",").at(-1)}`)
        .sort(),
    ]);
    assert.equal(await bigquery.count("sales.notes"), lines.length);
    await judgeViews(bigquery, "sales.notes");
  });
}
