import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { succeeded } from "../../support/hub";
import { click, dimensionSql, generated, listOf } from "../../support/lookml";
import { ANA, BEN, BUDGET, configOf, startRecords, TRIAGE } from "../../support/records";
import { analyse, queryTexts } from "../../support/zetasql";

test("a table of edits gets a view of its present, its history and its proposals", async (t) => {
  const approval = { allow: { approver: "yes" } };
  const action = { ...BUDGET, triggers: ["lookml"], approval, columns: { ...BUDGET.columns, op: "form" } };
  const hub = await startRecords(t, action);
  const { views, text } = await generated(t, configOf(action), hub.url);
  assert.deepEqual(Object.keys(views), ["budget_current", "budget_history", "budget_pending", "budget_decisions"]);
  const named = (view: string, test: (dimension: any) => unknown) =>
    Object.keys(views[view].dimension).filter((name) => test(views[view].dimension[name]));
  assert.deepEqual(
    named("budget_current", ({ action }) => action),
    ["amount_budget", "amount_budget_remove"],
  );
  assert.deepEqual(
    named("budget_history", ({ hidden }) => !hidden),
    [..."cost_center month amount note op op_2 set edited_at edited_by approved_by".split(" ")],
  );
  const [block] = listOf(views.budget_current.dimension.amount_budget.action);
  assert.deepEqual(
    listOf(block.user_attribute_param).map(({ name }) => name),
    ["hub_token", "finance_role", "cost_centers", "email"],
  );
  for (const { name, default: shown } of block.form_param.filter((one: any) => one.name !== "_reason"))
    assert.equal(block.param.find((param: any) => param.name === `_seen_${name}`).value, shown);

  const record = { cost_center: "CC10", month: "2031-03" };
  for (const amount of ["1", "2"]) succeeded(await hub.send(ANA, { ...record, amount, note: "n" }));
  for (const name of Object.keys(views)) {
    const isOfRecords = name !== "budget_decisions";
    assert.ok(
      !isOfRecords ||
        text.includes(`# access_filter: { field: ${name}.cost_center user_attribute: cost_centers }\nview: ${name} `),
    );
    const source = `FROM ${views[name].sql_table_name} AS ${name}`;
    const all = named(name, Boolean).map((dimension) => dimensionSql(views, name, dimension));
    await analyse(hub.bigquery, `SELECT ${all} ${source} GROUP BY ${all.map((_, at) => at + 1)}`);
    assert.deepEqual(
      named(name, ({ primary_key }) => primary_key),
      [isOfRecords ? "record_key" : "edit_id"],
    );
  }
  const terms = ["record_key", "set"].map((name) => dimensionSql(views, "budget_pending", name));
  const [one, other] = await queryTexts(
    hub.bigquery,
    `SELECT ${terms} FROM \`finance.budget_pending\` AS budget_pending`,
  );
  assert.notEqual(one?.[0], other?.[0]);
  assert.equal(one?.[1], "amount, note");
});

test("on the user's own view, a new record shows defaults and a stored one what it holds", async (t) => {
  const columns = { ...TRIAGE.columns, order_id: { type: "INT64", from: "param.order_id" } };
  const action = { ...TRIAGE, triggers: ["lookml"], columns };
  const hub = await startRecords(t, action);
  const { views, text } = await generated(t, configOf(action), hub.url, "--on orders.customer");
  assert.match(
    text,
    /# access_filter: \{ field: orders\.region user_attribute: regions \} # with finance\.orders joined/,
  );
  const open = (id: number, name = "triage", on = "CAST(order_notes_current.order_id AS STRING) = orders.order_id") =>
    click(views, `orders.customer_${name}`, ANA, async (terms) => {
      const from = `\`finance.orders\` AS orders LEFT JOIN \`finance.order_notes_current\` AS order_notes_current ON ${on}`;
      const sql = `SELECT ${terms.map((term, at) => `${term} AS c${at}`)} FROM ${from} WHERE orders.order_id = '${id}'`;
      return Object.values((await hub.bigquery.query(sql)).rows[0] as object);
    });
  const present = () => hub.view("current", "order_id status comment");

  const [first, rival] = [await open(1), await open(1)];
  assert.deepEqual([first.data._seen, first.form], ["new", { status: "Open", comment: "" }]);
  succeeded(await first.submit({ comment: "Two\nlines" }));
  await hub.refuses(() => rival.submit({ comment: "Mine" }), /by ana@example\.com/);
  succeeded(await (await open(1)).submit({ status: "" }));
  const cleared = await open(1);
  assert.deepEqual([cleared.data._seen, cleared.form.status], ["stored", ""]);
  const removal = await open(1, "triage_remove");
  succeeded(await cleared.submit({ comment: "One" }));
  assert.deepEqual(await present(), [[1, null, "One"]]);

  const misjoined = await open(2, "triage", "TRUE");
  await hub.refuses(() => misjoined.submit({ status: "Fraud" }), /Comment: This is the clicked row's value/);
  await hub.refuses(async () => (await open(2, "triage_remove", "TRUE")).submit(), /another record/);
  await hub.refuses(removal.submit, /changed to "One"/);
  await hub.refuses(async () => (await open(3)).submit(), /no such record that you may edit/);
  assert.equal(Object.keys(removal.form).length, 1, "Looker would not ask before it removes");
  succeeded(await (await open(1, "triage_remove")).submit());
  assert.deepEqual(await present(), []);
});

async function keyedByForm(t: TestContext, write: string) {
  const shared = { table: "finance.budget", write, key: "region" };
  const columns = { region: "form", amount: { type: "INT64" }, status: "form", note: "form", at: "now" };
  const status = { options: ["Open", "Done"], default: "Open" };
  const actions = [
    { ...shared, name: "budget", triggers: "lookml", columns: { ...columns, status } },
    { ...shared, name: "load", columns },
  ];
  const hub = await startRecords(t, actions);
  succeeded(await hub.send(BEN, { region: "East", amount: "100", status: "Old", note: "Two\nlines" }, "load"));
  succeeded(await hub.send(BEN, { region: "West", amount: "200", status: "Done" }, "load"));
  const { views } = await generated(t, configOf(actions), hub.url);
  const [view = ""] = Object.keys(views);
  const open = (region: string) =>
    click(views, `${view}.amount_budget`, ANA, async (terms) => {
      const sql = `SELECT ${terms.map((term, at) => `${term} AS c${at}`)} FROM \`finance.${view}\` AS ${view} WHERE region = '${region}'`;
      return Object.values((await hub.bigquery.query(sql)).rows[0] as object);
    });
  const present = async () =>
    (await hub.rows(`finance.${view}`)).map((row) => [row.region, row.amount, row.status, row.note]).sort();
  return { ...hub, open, present };
}

for (const write of ["edit", "upsert", "append"]) {
  test(`${write}: with a key in the form, the row's values go to no other record`, async (t) => {
    const hub = await keyedByForm(t, write);
    const [east, late] = [await hub.open("East"), await hub.open("East")];
    await hub.refuses(() => east.submit({ region: "West" }), /Amount: This is the clicked row's value.*Note: This is/s);
    await hub.refuses(() => east.submit({ region: "North", amount: "1" }), /Note: This is the clicked row's value/);
    succeeded(await east.submit({ region: "West", amount: "210", note: "" }));
    // Neither the retired option nor the line break can be drawn in their fields.
    succeeded(await east.submit({ amount: "110" }));
    await hub.refuses(() => late.submit({ amount: "120" }), /changed to "110"/);
    assert.deepEqual(await hub.present(), [
      ["East", 110, "Old", "Two\nlines"],
      ["West", 210, "Done", null],
    ]);
  });
}
