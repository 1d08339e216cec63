import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { configFromObject } from "../../src/config";
import type { LocalBigQuery } from "../../src/local/bigquery";
import { clientOf, prepareTables } from "../../src/local/local-tables";
import { applyTables } from "../../src/setup/apply";
import { liveFindings } from "../../src/setup/findings";
import { logWarnings, viewWarnings } from "../../src/setup/view-findings";
import { openGrid } from "../support/grid";
import { AUTHORIZED, apply, startBigQuery, startHub, succeeded, tempFolder } from "../support/hub";
import { fieldsIn, renameColumn, runPrinted } from "../support/printed-sql";
import { ANA, BEN, configOf, startRecords } from "../support/records";
import { startVersion1, VERSION_1_CONFIG } from "../support/version-1";
import { startVersion2, version2Config } from "../support/version-2";
import { judgeQueries, NEEDS_ZETASQL } from "../support/zetasql";

const BUDGET = "finance.budget";
/** The records that the release 1a4a271 left. CC30 is removed, and 350 is proposed for CC20. */
const RECORDS = ["CC10 2031-03-01 100", "CC10 2031-03-15 250", "CC20 2031-03-01 300"];

type Change = Parameters<typeof version2Config>[0];

/** Runs `apply`, and returns what it printed. */
async function applied(bigquery: LocalBigQuery, change?: Change, config = version2Config(change)) {
  const lines: string[] = [];
  const options = { dryRun: false, say: (line: string) => void lines.push(line) };
  const ok = await applyTables(configFromObject(config), clientOf(bigquery), options);
  return { ok, output: lines.join("\n") };
}

async function passes(bigquery: LocalBigQuery, change?: Change): Promise<string> {
  const { ok, output } = await applied(bigquery, change);
  assert.ok(ok, output);
  return output;
}

/** Asserts that `apply` and `check` stop in these words, and that no column, view or row changes. */
async function stops(bigquery: LocalBigQuery, change: Change, words: RegExp, table = BUDGET): Promise<string> {
  const state = async () => [
    fieldsIn(bigquery, table).map(({ name }) => name),
    ["current", "history", "pending"].map((view) => bigquery.resource(`${table}_${view}`)?.view),
    await bigquery.rows(table),
  ];
  const before = await state();
  const { ok, output } = await applied(bigquery, change);
  assert.equal(ok, false, output);
  assert.match(output, words);
  assert.doesNotMatch(output, /Nothing to change/);
  assert.deepEqual(await state(), before);
  const config = configFromObject(version2Config(change));
  const action = config.actions[table === BUDGET ? 0 : 1] as (typeof config.actions)[0];
  const [finding] = await liveFindings(action, config, clientOf(bigquery), Date.now() + 60_000);
  assert.match(finding?.problem ?? "", words);
  return output;
}

async function shown(bigquery: LocalBigQuery, view: string, names = "cost_center day amount"): Promise<string[]> {
  const rows = await bigquery.rows(view);
  return rows
    .map((row) =>
      names
        .split(" ")
        .map((name) => String(row[name]))
        .join(" "),
    )
    .sort();
}

async function upgraded(t: TestContext): Promise<LocalBigQuery> {
  const bigquery = await startVersion2(t);
  await passes(bigquery);
  return bigquery;
}

async function pendingIn(t: TestContext, bigquery: LocalBigQuery, change: Change) {
  const hub = await startHub(t, { bigquery, config: version2Config(change) });
  const grid = await openGrid(hub, BEN, hub.actionName);
  const { proposals } = await grid.call("review");
  return { proposals, approve: () => grid.call("review", { edit: proposals[0].id, decision: "approve" }) };
}

const withScenario: Change = (budget) => {
  budget.key.push("scenario");
  budget.columns.scenario = { default: "Base" };
};
const withoutDay: Change = (budget) => budget.key.pop();
const byMonth: Change = (budget) => Object.assign(budget.columns.day, { period: "month" });
const withCost: Change = ({ columns }) => {
  columns.cost = columns.amount;
  delete columns.amount;
};
const asPlan: Change = (budget) => Object.assign(budget, { name: "plan" });

test("what 1a4a271 wrote takes edits before apply, which adopts each view's key and changes no record", async (t) => {
  const bigquery = await startVersion2(t);
  const hub = await startHub(t, { bigquery, config: version2Config() });
  succeeded(await hub.submit({ idea: "tea", score: "4" }, { email: "BEN@example.com" }, "vote"));
  assert.equal((await fetch(`${hub.url}/status`, { headers: AUTHORIZED })).status, 200);
  const config = configFromObject(version2Config());
  const checked = [config.actions[0] as any, config, clientOf(bigquery), Date.now() + 60_000] as const;
  assert.deepEqual(await liveFindings(...checked), []);
  assert.match(JSON.stringify(await viewWarnings(...checked)), /budget_current lacks _created_at and _created_by/);
  const output = await passes(bigquery);
  assert.match(output, /finance.budget that its key is \[cost_center, day\]/);
  assert.match(output, /ops.votes that its key is \[idea, voter in any letter case\]/);
  assert.doesNotMatch(output, /warning/);
  assert.deepEqual(await shown(bigquery, `${BUDGET}_current`), RECORDS);
  assert.deepEqual(await shown(bigquery, "ops.votes_current", "score"), ["2", "4"]);
  assert.equal((await (await pendingIn(t, bigquery, undefined)).approve()).saved, 1);
  await judgeQueries(t, bigquery);

  // The order and the letter case of a key's names change no record, and what has not changed costs no query.
  const calls = bigquery.restCalls.length;
  assert.doesNotMatch(
    await passes(bigquery, (budget) => Object.assign(budget, { key: ["DAY", "cost_center"] })),
    /record in|warning/,
  );
  assert.ok(bigquery.restCalls.slice(calls).every(({ path }) => !path.endsWith("/queries")));
});

/** Each with the records that the new table must have. */
const KEY_CHANGES: Record<string, [Change, RegExp, string, string[]]> = {
  "a column added to the key": [
    withScenario,
    /made for the key \[cost_center, day\], but hub.yaml gives it \[cost_center, day, scenario\]/,
    "cost_center day amount scenario",
    RECORDS.map((record) => `${record} Base`),
  ],
  "a column taken out of the key": [
    withoutDay,
    /hub.yaml gives it \[cost_center\]/,
    "cost_center day amount note",
    ["CC10 2031-03-15 250 null", "CC20 2031-03-01 300 null"],
  ],
  "a period that stored keys do not fit": [
    byMonth,
    /day has period: month, but in 1 record of finance.budget/,
    "cost_center day amount",
    ["CC10 2031-03-01 250", "CC20 2031-03-01 300"],
  ],
};

for (const [name, [change, words, columns, records]] of Object.entries(KEY_CHANGES)) {
  test(`apply stops at ${name}, and its SQL fills a new table`, async (t) => {
    const bigquery = await upgraded(t);
    const output = await stops(bigquery, change, words);
    assert.match(output, /write "table: finance.budget_v2"/);
    await t.test("the SQL runs", NEEDS_ZETASQL, async () => {
      await runPrinted(bigquery, output);
      const moved: Change = (budget, vote) => [
        change?.(budget, vote),
        Object.assign(budget, { table: `${BUDGET}_v2` }),
      ];
      assert.doesNotMatch(await passes(bigquery, moved), /warning/);
      assert.deepEqual(await shown(bigquery, `${BUDGET}_v2_current`, columns), records);
      assert.equal(await bigquery.count(`${BUDGET}_v2_history`), RECORDS.length);
      assert.deepEqual(await shown(bigquery, `${BUDGET}_current`), RECORDS);
      const hub = await startHub(t, { bigquery, config: version2Config(moved) });
      succeeded(await hub.submit({ cost_center: "CC20", day: "2031-03-01", amount: "1" }, ANA));
    });
  });
}

test("apply stops where a key column would compare otherwise, or a value joins the key", async (t) => {
  const bigquery = await startVersion2(t);
  const typed: Change = (_, vote) => Object.assign(vote.columns, { voter: "form" });
  await stops(
    bigquery,
    typed,
    /\[idea, voter in any letter case\], but hub.yaml gives it \[idea, voter\]/,
    "ops.votes",
  );
  const withNote: Change = (budget) => budget.key.push("note");
  assert.match(await stops(bigquery, withNote, /gives it \[cost_center, day, note\]/), /Fill in note first/);
  const own: Change = (budget) => Object.assign(budget.columns, { cost_center: "user.email" });
  await stops(bigquery, own, /gives it \[cost_center in any letter case, day\]/);
});

test("another key at the upgrade stops apply and dev, and from then on the hub", async (t) => {
  const bigquery = await startVersion2(t);
  const config = version2Config(withoutDay);
  const [note] = await prepareTables(bigquery, configFromObject(config), tempFolder(t));
  assert.match(note ?? "", /was made for the key .* delete its data folder/);
  await stops(bigquery, withoutDay, /was made for the key/);
  const hub = await startHub(t, { bigquery, config });
  const before = await hub.rows();
  assert.match((await hub.submit({ cost_center: "CC10", amount: "1" }, ANA)).message, /was made for the key/);
  assert.deepEqual(await hub.rows(), before);
  // The table's first whole apply is yet to come.
  assert.match(await passes(bigquery, byMonth), /warning day has period/);
});

test("the table's key outlasts the views that an earlier apply makes for another", async (t) => {
  const bigquery = await upgraded(t);
  const { view, schema } = bigquery.resource(`${BUDGET}_current`) as any;
  const query = view.query.replace(/\s*log_row.`day` AS key_1,/, " DATE '2031-03-01' AS key_1,");
  await bigquery.putTable(`${BUDGET}_current`, schema.fields, { view: { query } });
  const output = await stops(bigquery, withoutDay, /was made for the key \[cost_center, day\]/);
  await t.test("the SQL does not read that view", NEEDS_ZETASQL, async () => {
    await runPrinted(bigquery, output);
    assert.deepEqual(await shown(bigquery, `${BUDGET}_v2`), RECORDS);
  });
  assert.match(await passes(bigquery), /warning The views of finance.budget change from the key \[cost_center\]/);
  assert.deepEqual(await shown(bigquery, `${BUDGET}_current`), RECORDS);
});

test("a table with no rows takes any key, and a period that its records fit needs no move", async (t) => {
  const empty = await startBigQuery(t);
  await passes(empty);
  assert.match(await passes(empty, withScenario), /its key is \[cost_center, day, scenario\]/);

  const bigquery = await upgraded(t);
  const grid = await openGrid(
    await startHub(t, { bigquery, config: version2Config((budget) => delete budget.approval) }),
    ANA,
    "budget",
  );
  assert.equal((await grid.save({ key: { cost_center: "CC10", day: "2031-03-15" }, remove: true })).saved, 1);
  assert.doesNotMatch(await passes(bigquery, byMonth), /warning/);
  const byYear: Change = (budget) => Object.assign(budget.columns.day, { period: "year" });
  await stops(bigquery, byYear, /period: year, but in 2 records/);
});

test("apply stops at a column that was renamed in the table, and its SQL keeps the values and proposals", async (t) => {
  const bigquery = await startVersion2(t);
  await renameColumn(bigquery, BUDGET, "amount", "cost");
  const words = /The column cost of finance.budget was renamed. Its edits still call it amount/;
  await stops(bigquery, undefined, words);
  const output = await stops(bigquery, withCost, words);
  await judgeQueries(t, bigquery);
  await t.test("the SQL runs", NEEDS_ZETASQL, async () => {
    await runPrinted(bigquery, output);
    await passes(bigquery, withCost);
    assert.deepEqual(await shown(bigquery, `${BUDGET}_current`, "cost_center day cost"), RECORDS);
    const proposed = (await bigquery.rows(BUDGET)).find(({ cost }) => cost === "350");
    assert.deepEqual(JSON.parse(proposed?._proposal as string).held, { cost: "300" });
    assert.equal((await (await pendingIn(t, bigquery, withCost)).approve()).saved, 1);
    assert.equal((await shown(bigquery, `${BUDGET}_current`, "cost_center cost"))[2], "CC20 350");
  });
});

test("apply stops at a key column that was renamed in the table", async (t) => {
  const withDate: Change = (budget) => {
    const { day, ...others } = budget.columns;
    Object.assign(budget, { key: ["cost_center", "date"], columns: { ...others, date: day } });
  };
  for (const change of [undefined, withDate]) {
    const bigquery = await upgraded(t);
    await renameColumn(bigquery, BUDGET, "day", "date");
    const output = await stops(bigquery, change, /no longer has day, of the key/);
    await t.test("the SQL runs", NEEDS_ZETASQL, async () => {
      await runPrinted(bigquery, output);
      await passes(bigquery, change);
      assert.deepEqual(
        await shown(bigquery, `${BUDGET}_current`, `cost_center ${change ? "date" : "day"} amount`),
        RECORDS,
      );
    });
  }
});

test("a column that is dropped, or renamed in hub.yaml alone, is a warning", async (t) => {
  const bigquery = await upgraded(t);
  assert.match(await passes(bigquery, withCost), /warning cost is a new column .* nothing from amount/);
  await bigquery.putTable(
    BUDGET,
    fieldsIn(bigquery, BUDGET).filter(({ name }) => name !== "note"),
  );
  assert.match(await passes(bigquery), /warning finance.budget no longer has note/);
  assert.deepEqual(await shown(bigquery, `${BUDGET}_current`), RECORDS);
});

test("apply stops at a renamed action with a pending proposal, and its SQL hands that over", async (t) => {
  const bigquery = await upgraded(t);
  const output = await stops(bigquery, asPlan, /has 1 pending proposal of budget/);
  await t.test("the SQL runs", NEEDS_ZETASQL, async () => {
    await runPrinted(bigquery, output);
    await passes(bigquery, asPlan);
    assert.equal((await (await pendingIn(t, bigquery, asPlan)).approve()).saved, 1);
    // With nothing pending, an action may take any name.
    await passes(bigquery);
  });
});

test("apply stops where approval is taken from a pending proposal, and its SQL withdraws that", async (t) => {
  const bigquery = await upgraded(t);
  const unreviewed: Change = (budget) => delete budget.approval;
  const output = await stops(bigquery, unreviewed, /has 1 pending proposal of budget/);
  await t.test("the SQL runs", NEEDS_ZETASQL, async () => {
    await runPrinted(bigquery, output);
    await passes(bigquery, unreviewed);
    assert.equal(await bigquery.count(`${BUDGET}_pending`), 0);
    assert.deepEqual(await shown(bigquery, `${BUDGET}_current`), RECORDS);
  });
});

test("misfits that a table of 1a4a271 has already are warnings, which stop no later apply", async (t) => {
  const bigquery = await startVersion2(t);
  // That release's apply made the views anew, and said nothing.
  await renameColumn(bigquery, BUDGET, "amount", "cost");
  for (const id of ["current", "history", "pending"].map((view) => `${BUDGET}_${view}`)) {
    const { view, schema } = JSON.parse(JSON.stringify(bigquery.resource(id)).replaceAll("amount", "cost"));
    await bigquery.putTable(id, schema.fields, { view });
  }
  const all: Change = (budget, vote) => [byMonth, withCost, asPlan].map((change) => change?.(budget, vote));
  assert.equal((await passes(bigquery, all)).match(/^warning /gm)?.length, 3);
  assert.match(await passes(bigquery, all), /Nothing to change/);
  const config = configFromObject(version2Config(all));
  const warnings = await logWarnings(config.actions[0] as any, config, clientOf(bigquery), Date.now() + 60_000);
  assert.match(warnings.map(({ problem }) => problem).join(), /was renamed.*period: month.*pending proposal/);
});

test("without the right to query, an upgrade goes through and a change does not", async (t) => {
  const bigquery = await startVersion2(t);
  bigquery.faults.addRest({ path: /queries$/, status: 403, reason: "accessDenied", times: Infinity });
  assert.match(await passes(bigquery), /warning finance.budget could not be searched/);
  await stops(bigquery, byMonth, /could not be searched for keys that do not fit/);
  await stops(bigquery, withoutDay, /was made for the key/);
});

test("a keyed append becomes a log only with the key that it has", async (t) => {
  const bigquery = await startVersion1(t);
  const config = VERSION_1_CONFIG.replace("key: [month, region]", "key: [month]\n    write: edit");
  const { blockers } = await apply(bigquery, config);
  assert.match(blockers[0]?.problem ?? "", /has the key month and region, but hub.yaml gives it month/);
  assert.ok(fieldsIn(bigquery, "finance.targets").every(({ name }) => name !== "_op"));
});

for (const [name, change] of Object.entries({ key: withScenario, period: byMonth })) {
  test(`a new ${name} and a renamed column at once: the printed SQL keeps the values`, NEEDS_ZETASQL, async (t) => {
    const bigquery = await upgraded(t);
    await renameColumn(bigquery, BUDGET, "amount", "cost");
    const both: Change = (budget, vote) => [change, withCost].map((one) => one?.(budget, vote));
    const output = await stops(bigquery, both, /cost of finance.budget was renamed/);
    assert.match(output, /renamed column first/);
    await runPrinted(bigquery, output);
    await passes(bigquery, (budget, vote) => [both(budget, vote), Object.assign(budget, { table: `${BUDGET}_v2` })]);
    assert.deepEqual(await shown(bigquery, `${BUDGET}_v2`, "cost"), ["100", "250", "300"]);
  });
}

const NUMBER = { type: "INT64" };
const plainLog = (columns: object) => ({
  name: "a",
  table: "d.t",
  write: "edit",
  key: ["id"],
  columns: { id: {}, ...columns },
});

/** Each case has its renames, the edits before them, and the new names of a and b. */
const CHAINS: Record<string, [renames: string[], edits: { a?: string; b?: string }[], names: [string, string]]> = {
  "a chain": [
    ["b c", "a b"],
    [{ a: "1", b: "2" }, { a: "3" }, { b: "4" }],
    ["b", "c"],
  ],
  "a chain whose edits set both": [["b c", "a b"], [{ a: "1", b: "2" }], ["b", "c"]],
  "a swap": [
    ["b c", "a b", "c a"],
    [{ a: "1", b: "2" }, { a: "3" }],
    ["b", "a"],
  ],
};

for (const [name, [renames, edits, [a, b]]] of Object.entries(CHAINS)) {
  test(`renames that make ${name} are found together, and their SQL keeps every value`, NEEDS_ZETASQL, async (t) => {
    const { bigquery, send } = await startRecords(t, plainLog({ a: NUMBER, b: NUMBER }));
    for (const [at, edit] of edits.entries()) succeeded(await send(ANA, { id: `k${at}`, ...edit }));
    const before = await shown(bigquery, "d.t_current", "id a b");
    for (const rename of renames) await renameColumn(bigquery, "d.t", ...(rename.split(" ") as [string, string]));
    const config: any = configOf(plainLog({ [a]: NUMBER, [b]: NUMBER }));
    const { ok, output } = await applied(bigquery, undefined, config);
    assert.equal(ok, false);
    await runPrinted(bigquery, output);
    assert.equal((await applied(bigquery, undefined, config)).ok, true);
    assert.deepEqual(await shown(bigquery, "d.t_current", `id ${a} ${b}`), before);
  });
}

test("apply and check warn of a key that does not fit its description", async (t) => {
  const bigquery = await startVersion2(t);
  const long = (field: any) => (field.name === "_op" ? { ...field, description: "x".repeat(1000) } : field);
  await bigquery.putTable(BUDGET, fieldsIn(bigquery, BUDGET).map(long));
  const words = /finance.budget cannot record its key, since the description of _op would be \d+ characters too long/;
  assert.match(await passes(bigquery), words);
  const config = configFromObject(version2Config());
  const [warning] = await logWarnings(config.actions[0] as any, config, clientOf(bigquery), Date.now() + 60_000);
  assert.match(warning?.problem ?? "", words);
});
