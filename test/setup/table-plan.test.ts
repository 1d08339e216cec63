import assert from "node:assert/strict";
import { test } from "node:test";
import { apply, type Columns, fields, primaryKey, startBigQuery } from "../support/hub";
import { judgeQueries } from "../support/zetasql";

const OWN = "_op _set _edit_id _action _edited_at _edited_by _row_number _state _decided_by _note _proposal";
const PLAN = { name: "plan", table: "finance.plan", write: "edit", key: ["team", "month"] };
const COLUMNS = { amount: { type: "NUMERIC" }, month: { type: "DATE" }, team: "form" };

const says = ({ steps }: { steps: { says: string }[] }) => steps.map((step) => step.says.replace(/:.*/, ""));
const names = (resource: any) => resource.schema.fields.map(({ name }: any) => name).join(" ");

test("a table of edits is made, extended and shared, and a second run changes nothing", async (t) => {
  const bigquery = await startBigQuery(t);
  async function twice(...actions: object[]): Promise<string[]> {
    const first = await apply(bigquery, { actions });
    const second = await apply(bigquery, { actions });
    assert.deepEqual([first.blockers, first.notes, second.steps, second.blockers, second.notes], [[], [], [], [], []]);
    return says(first);
  }
  const plan = { ...PLAN, columns: COLUMNS };
  assert.deepEqual((await twice(plan)).slice(1), [
    "create the table finance.plan",
    "create the view finance.plan_current",
    "create the view finance.plan_history",
    "create the table finance.plan_claims",
  ]);
  const table: any = bigquery.resource("finance.plan");
  assert.deepEqual(
    [names(table), table.clustering, table.tableConstraints],
    [`amount month team ${OWN}`, { fields: ["team", "month"] }, undefined],
  );

  const sharer = {
    ...PLAN,
    name: "second-plan",
    key: ["month", "team"],
    approval: {},
    columns: { team: "form", month: "form", note: "form" },
  };
  assert.deepEqual(await twice(plan, sharer), [
    "add to finance.plan",
    "record in finance.plan its periods, and which actions have approval",
    "update the view finance.plan_current",
    "update the view finance.plan_history",
    "create the view finance.plan_pending",
    "create the view finance.plan_decisions",
  ]);
  assert.equal(
    names(bigquery.resource("finance.plan_current")),
    "team month amount note _edited_at _edited_by _created_at _created_by",
  );
  // A column that is no longer declared keeps its values in the views.
  assert.deepEqual(await twice({ ...plan, approval: {} }), [
    "record in finance.plan its periods, and which actions have approval",
  ]);
  assert.equal(await judgeQueries(t, bigquery), 7);
});

test("a new log is clustered as far as BigQuery allows, and may be an Iceberg table", async (t) => {
  const bigquery = await startBigQuery(t);
  const columns = { k0: { type: "TIME" }, k1: "form", k2: "form", k3: "form", k4: "form", k5: "form", n: "form" };
  const iceberg = { connection: "local.us.lake", storage_uri: "gs://example/t" };
  const { blockers } = await apply(bigquery, {
    actions: [
      { ...PLAN, table: "finance.wide", key: Object.keys(columns).slice(0, -1), columns },
      {
        ...PLAN,
        name: "second-plan",
        table: "finance.own",
        cluster_by: ["month"],
        partition_by: "month",
        columns: COLUMNS,
      },
      { ...PLAN, name: "lake", table: "finance.lake", iceberg, columns: COLUMNS },
      { ...PLAN, name: "unfit", table: "finance.unfit", iceberg, columns: { ...COLUMNS, doc: { type: "JSON" } } },
    ],
  });
  const [wide, own, lake]: any[] = ["finance.wide", "finance.own", "finance.lake"].map((id) => bigquery.resource(id));
  assert.deepEqual([wide.clustering.fields, own.clustering.fields], [["k1", "k2", "k3", "k4"], ["month"]]);
  assert.deepEqual(
    [lake.biglakeConfiguration.tableFormat, await bigquery.rows("finance.lake_history")],
    ["ICEBERG", []],
  );
  assert.match(
    blockers.map(({ problem }) => problem).join("\n"),
    /^finance\.unfit is an Iceberg table, which cannot hold doc as JSON\.$/,
  );
  assert.deepEqual(
    bigquery.tableIds().filter((id) => id.includes("unfit")),
    [],
  );
});

test("a table that cannot become a log is left exactly as it is", async (t) => {
  const bigquery = await startBigQuery(t);
  const key = "team:STRING! month:DATE";
  const filtered = { timePartitioning: { type: "DAY", field: "month" }, requirePartitionFilter: true };
  const cases: [Columns, RegExp, object?][] = [
    [`${key} amount:NUMERIC!`, /amount of finance\.plan .* is REQUIRED.*NOT NULL/],
    [`${key} undeclared:STRING!`, /undeclared of finance\.plan .* is REQUIRED/],
    [`${key} _op:STRING`, /has a column _op of its own/],
    [`${key} _NOTE:STRING`, /has a column _NOTE of its own/],
    [`${key} _note:INT64`, /has a column _note of its own/],
    [`${key} _approved_by:STRING`, /has a column _approved_by of its own/],
    [`${key} _row_number:STRING`, /has a column _row_number of its own/],
    ["team:FLOAT64 month:DATE", /team is FLOAT64, which BigQuery refuses as the key/],
    [key, /has a primary key/, primaryKey("team", "month")],
    [key, /requires a partition filter/, filtered],
  ];
  for (const [columns, words, rest] of cases) {
    await bigquery.putTable("finance.plan", fields(columns), rest);
    const plan = await apply(bigquery, { actions: [{ ...PLAN, columns: COLUMNS }] });
    assert.deepEqual(says(plan), [], `${columns}`);
    assert.match(plan.blockers.map(({ problem, fix }) => `${problem} ${fix}`).join(), words);
    await bigquery.dropTable("finance.plan");
  }
});
