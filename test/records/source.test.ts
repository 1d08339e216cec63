import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { configFromObject } from "../../src/config";
import { openGrid } from "../support/grid";
import { startBigQuery, succeeded } from "../support/hub";
import { ANA, BEN, startRecords } from "../support/records";
import { judgeQueries } from "../support/zetasql";

const FORECAST = {
  name: "forecast",
  table: "plan.overrides",
  write: "edit",
  key: "sku",
  also: ["grid", "paste", "undo", "remove"],
  records: { table: "ml.forecast" },
  columns: { sku: "form", units: { type: "INT64", follows: "predicted", required: true, min: 0 }, reason: "form" },
};
const predict = (hub: any, rows: string) => hub.bigquery.loadCsv("ml.forecast", `sku,predicted:FLOAT64\n${rows}\n`);

async function startForecast(t: TestContext, more: object = {}, setup: object = {}) {
  const bigquery = await startBigQuery(t);
  await predict({ bigquery }, "A,99.5\nB,200\nC,");
  const hub = await startRecords(t, { ...FORECAST, ...more }, { ...setup, bigquery });
  const grid = await openGrid(hub, ANA);
  const row = async (sku: string) => (await grid.call("rows")).rows.find(({ key }: any) => key.sku === sku);
  return { hub, grid, row };
}

test("a cell shows its source until someone sets it, and again once they clear it", async (t) => {
  const { hub, grid, row } = await startForecast(t);
  const form = await hub.open(ANA, { sku: "A" });
  assert.deepEqual([form.field("units").default, form.field("units").required], ["100", false]);
  succeeded(await form.submit({ reason: "Looks right" }));
  assert.deepEqual(await hub.view("current", "units reason"), [[null, "Looks right"]]);

  await grid.save({ key: { sku: "A" }, set: { units: "120" }, seen: { units: "100" }, following: ["units"] });
  await predict(hub, "A,110\nB,200");
  const { values, sources, overridden, sourceChanged } = await row("A");
  assert.deepEqual([values.units, sources, overridden, sourceChanged], ["120", { units: "110" }, ["units"], ["units"]]);

  succeeded(await (await hub.open(ANA, { sku: "A" })).submit({ units: "" }));
  assert.deepEqual([(await row("A")).values.units, (await row("A")).overridden], ["110", undefined]);
  assert.deepEqual(
    (await grid.call("rows", { filters: { units: ["200"] } })).rows.map(({ key }: any) => key.sku),
    ["B"],
  );
  await judgeQueries(t, hub.bigquery);
});

test("pasting a sheet back pins only what was changed, and only a source's value satisfies required", async (t) => {
  const { hub } = await startForecast(t);
  succeeded(await hub.send(ANA, { rows: "sku,units\nA,100\nB,250" }, "forecast-paste"));
  assert.deepEqual(await hub.view("current", "sku units"), [["B", 250]]);
  await hub.refuses(() => hub.send(ANA, { sku: "C", reason: "New" }), /Units: A value is required/);
});

test("a source that moves is never a conflict, and a colleague's override or clearing is", async (t) => {
  const { hub, grid } = await startForecast(t);
  const [form, late] = [await hub.open(ANA, { sku: "A" }), await hub.open(BEN, { sku: "A" })];
  succeeded(await hub.send(ANA, { sku: "B", reason: "Stored" }));
  await predict(hub, "A,105\nB,205");
  succeeded(await form.submit({ units: "120" }));
  await hub.refuses(() => late.submit({ units: "130" }), /changed to "120" by ana@/);
  // An earlier grid does not say which cells showed their source.
  assert.deepEqual(await grid.save({ key: { sku: "B" }, set: { units: "7" }, seen: { units: "200" }, exists: true }), {
    saved: 1,
  });

  const overridden = await hub.open(BEN, { sku: "A" });
  await grid.save({ key: { sku: "A" }, set: { units: null } });
  await hub.refuses(() => overridden.submit({ units: "130" }), /returned to its source by ana@/);
});

test("one record's source is not saved as another's override when the form is not redrawn", async (t) => {
  const { hub } = await startForecast(t);
  const form = await (await hub.open(ANA, { sku: "A" })).choose({ sku: "B" }, "selects");
  await hub.refuses(() => form.submit(), /showed for another record/);
});

test("an undo brings an override back even if the source has reached the same value", async (t) => {
  const { hub, grid } = await startForecast(t);
  await grid.save({ key: { sku: "A" }, set: { units: "120" } });
  await grid.save({ key: { sku: "A" }, set: { units: null } });
  await predict(hub, "A,120");
  succeeded(await hub.send(ANA, { edit: (await hub.rows()).at(-1)._edit_id }, "forecast-undo"));
  assert.deepEqual(await hub.view("current", "units"), [[120]]);
});

test("a reviewer sees the change from the source's value, which is kept with the approved override", async (t) => {
  const { hub, row } = await startForecast(t, { approval: {} });
  succeeded(await hub.send(ANA, { sku: "B", units: "250" }));
  const [{ _edit_id: edit }] = await hub.rows();
  assert.match(
    (await hub.open(BEN, { edit }, "forecast-review")).field("edit").description,
    /Units from "200" to "250"/,
  );
  await predict(hub, "B,210");
  succeeded(await hub.send(BEN, { edit, decision: "approve" }, "forecast-review"));
  assert.deepEqual((await row("B")).sourceChanged, ["units"]);
});

test("a check sees the source's value, and following takes no round of queries of its own", async (t) => {
  const seen: unknown[] = [];
  const { hub } = await startForecast(t, {}, { checks: { forecast: ({ units }: any) => void seen.push(units) } });
  // Each query waits for the others, so a save that asked one after another would never end.
  const waiting: (() => void)[] = [];
  const meet = () => new Promise<void>((resolve) => waiting.push(resolve) === 3 && waiting.forEach((go) => void go()));
  hub.faults.addRest({ path: /queries/, times: 3, before: meet });
  succeeded(await hub.send(ANA, { sku: "B", reason: "Fine" }));
  assert.deepEqual([seen, hub.queries()], [[200], 3]);
});

test("a mistake in follows or sort is refused at load, with its fix", () => {
  const withUnits = (units: object, more: object = {}) => ({ ...FORECAST, columns: { sku: "form", units }, ...more });
  const cases: [object, RegExp][] = [
    [withUnits({ follows: "predicted" }, { write: "upsert", also: [] }), /follows needs write: edit/],
    [withUnits({ follows: "predicted" }, { records: undefined }), /Add records/],
    [withUnits({ follows: "predicted", default: 1 }), /takes no default/],
    [withUnits({ follows: "predicted", from: "now" }), /cannot follow a source/],
    [{ ...FORECAST, columns: { sku: { follows: "sku" } } }, /A key column cannot follow/],
    [{ ...FORECAST, sort: ["-unit"] }, /no column "unit" to sort by. Did you mean units/],
  ];
  for (const [action, words] of cases) assert.throws(() => configFromObject({ actions: [action] }), words);
});
