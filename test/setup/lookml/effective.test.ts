import assert from "node:assert/strict";
import { test } from "node:test";
import { parse } from "lookml-parser";
import { fieldFromApi } from "../../../src/bigquery/schema";
import { configFromObject } from "../../../src/config";
import { declaredFields } from "../../../src/config/table-design";
import { lookmlFor } from "../../../src/setup/lookml";
import { impliedSourceSchema } from "../../../src/setup/lookml/source-schema";
import { startBigQuery, succeeded } from "../../support/hub";
import { click, dimensionSql } from "../../support/lookml";
import { ANA, configOf, startRecords } from "../../support/records";
import { judge } from "../../support/zetasql";

const FORECAST = {
  name: "forecast",
  table: "plan.overrides",
  write: "edit",
  key: ["sku"],
  triggers: ["lookml"],
  records: { table: "ml.forecast", show: ["region", "last_year"] },
  access_filter: { region: "user.regions" },
  columns: {
    sku: "form",
    units: { type: "INT64", follows: "predicted" },
    reason: "form",
    change: { compute: "units / predicted - 1", percent: true },
  },
};
const SOURCE = "sku,region,last_year:INT64,predicted:FLOAT64\nA,East,7,9.6\nB,East,8,30.4\n";

function printed(hub: any, action: object, { implied = false } = {}) {
  const config = configFromObject(configOf(action));
  const schemaOf = (id: string) => hub.bigquery.resource(id).schema.fields.map(fieldFromApi);
  const schema = schemaOf("plan.overrides");
  const sourceSchema = implied ? impliedSourceSchema(config.actions, schema) : schemaOf("ml.forecast");
  const table = { actions: config.actions, schema, sourceSchema, project: "local" };
  const text = lookmlFor(config, [table], { url: hub.url, tokenAttribute: "writeback_token" });
  return { text, ...(parse(text) as any) };
}

/** The SQL that Looker writes for a measure. */
function measureSql(views: any, view: string, name: string): string {
  const { type, sql, filters } = views[view].measure[name];
  const inner = (field: string) => (views[view].measure[field] ? measureSql : dimensionSql)(views, view, field);
  const value = sql?.replace(/\$\{(\w+)\}/g, (_: string, field: string) => inner(field));
  if (type !== "count") return type === "sum" ? `SUM(${value})` : value;
  const [flag] = JSON.stringify(filters ?? {}).match(/units_\w+/) ?? [];
  return `COUNT(IF(${flag ? inner(flag) : "TRUE"}, 1, NULL))`;
}

test("the effective view comes with an Explore, totals, and actions that start from the values that count", async (t) => {
  const bigquery = await startBigQuery(t);
  await bigquery.loadCsv("ml.forecast", SOURCE);
  const hub = await startRecords(t, FORECAST, { bigquery });
  const { view: views, explore, text } = printed(hub, FORECAST);
  const name = "overrides_effective";
  const { dimension, measure, sql_table_name } = views[name];
  const select = (terms: string[], where = "TRUE") =>
    `SELECT ${terms.map((term, at) => `${term} AS c${at}`)} FROM ${sql_table_name} AS ${name} WHERE ${where}`;
  const firstRow = async (sql: string) => Object.values((await bigquery.query(sql)).rows[0] as object);

  assert.equal(dimension.sku.primary_key, true);
  for (const field of [...Object.values(dimension), ...Object.values(measure)] as any[])
    assert.ok(field.hidden || field.description);
  assert.match(JSON.stringify(explore[name].access_filter), /"overrides_effective.region".*"regions"/);
  assert.ok(text.includes(`sql_on: \${your_view.sku} = \${${name}.sku} ;;`));
  assert.equal(views.overrides_current.dimension.units_forecast, undefined);

  const open = (sku: string) =>
    click(views, `${name}.units_forecast`, ANA, (terms) => firstRow(select(terms, `sku = '${sku}'`)));
  const [first, rival] = [await open("B"), await open("B")];
  assert.deepEqual([first.data._seen, first.form], ["new", { sku: "B", units: "30", reason: "" }]);
  succeeded(await first.submit({ units: "40" }));
  await hub.refuses(() => rival.submit({ units: "50" }), /by ana@example\.com/);
  succeeded(await (await open("A")).submit({ reason: "As forecast" }));
  assert.deepEqual([(await open("A")).data._seen, (await open("B")).form.units], ["stored", "40"]);

  const names = Object.keys(measure).filter((one) => !one.startsWith("$") && one !== "total_predicted");
  const sql = select(names.map((one) => `CAST(${measureSql(views, name, one)} AS STRING)`));
  const totals = await firstRow(sql);
  assert.deepEqual(Object.fromEntries(names.map((one, at) => [one, totals[at]])), {
    count: "2",
    total_last_year: "15",
    total_units: "50",
    total_change: "0.25",
    total_units_source: "40",
    units_overridden_count: "1",
    units_source_changed_count: "0",
  });
  await judge(bigquery, sql);

  // Without the source's schema, every dimension is still one of the view's columns.
  const guessed = printed(hub, FORECAST, { implied: true }).view[name];
  assert.deepEqual(Object.keys(guessed.dimension), Object.keys(dimension));
  const unfiltered = printed(hub, { ...FORECAST, records: { table: "ml.forecast" } });
  assert.equal(unfiltered.explore, undefined);
  assert.match(unfiltered.text, /has no Explore, since its access_filter needs region/);
});

test("a form does not start on a source or a default that only another action has", async (t) => {
  const bigquery = await startBigQuery(t);
  await bigquery.loadCsv("ml.forecast", SOURCE);
  const own = { sku: "form", base: { type: "INT64", follows: "last_year" }, units: { type: "INT64" }, status: "form" };
  const actions = [
    { ...FORECAST, name: "adjust", columns: own },
    { ...FORECAST, columns: { ...FORECAST.columns, status: { default: "Open" } } },
  ];
  const { view: views } = printed(await startRecords(t, actions, { bigquery }), actions);
  const open = () =>
    click(views, "overrides_effective.base_adjust", ANA, async (terms) => {
      const from = `${views.overrides_effective.sql_table_name} AS overrides_effective WHERE sku = 'A'`;
      const { rows } = await bigquery.query(`SELECT ${terms.map((term, at) => `${term} AS c${at}`)} FROM ${from}`);
      return Object.values(rows[0] as object);
    });
  assert.deepEqual((await open()).form, { sku: "A", base: "7", units: "", status: "" });
  succeeded(await (await open()).submit({ status: "Open" }));
  succeeded(await (await open()).submit({ units: "12" }));
  assert.deepEqual((await open()).form, { sku: "A", base: "7", units: "12", status: "Open" });
});

test("a DATE key keeps its dimension and gains the longer periods, and the file says where it goes", () => {
  const printedWith = (period: string) => {
    const columns = { day: { type: "DATE", period }, units: { type: "INT64", follows: "predicted" } };
    const action = { ...FORECAST, key: ["day"], records: { table: "ml.forecast" }, access_filter: undefined, columns };
    const config = configFromObject(JSON.parse(JSON.stringify(configOf(action))));
    const schema = config.actions.flatMap(declaredFields);
    const table = { actions: config.actions, schema, sourceSchema: impliedSourceSchema(config.actions, schema) };
    const text = lookmlFor(config, [table], { url: "https://hub.example.com", tokenAttribute: "token" });
    assert.match(text, /^# Save this as overrides.view.lkml .* include: "\/overrides.view.lkml"\n/);
    const { dimension } = (parse(text) as any).view.overrides_effective;
    return ["day", "day_month", "day_quarter", "day_year"].map((name) => dimension[name]?.type);
  };
  assert.deepEqual(printedWith("week"), ["date", "date_month", "date_quarter", "date_year"]);
  assert.deepEqual(printedWith("month"), ["date", undefined, "date_quarter", "date_year"]);
});
