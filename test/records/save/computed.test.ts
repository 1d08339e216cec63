import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { openGrid } from "../../support/grid";
import { startBigQuery, succeeded } from "../../support/hub";
import { ANA, BEN, startRecords } from "../../support/records";

const PLAN = {
  name: "plan",
  table: "sales.plan",
  write: "edit",
  key: ["sku"],
  also: ["grid", "paste", "undo", "remove"],
  records: { table: "sales.products" },
  columns: {
    sku: "form",
    units: { type: "INT64", follows: "predicted" },
    extra: { type: "INT64", default: 0 },
    note: "form",
    change: { compute: "total / predicted - 1", percent: true, min: -0.5, max: "50%" },
    total: { compute: "units + COALESCE(extra, 0)", type: "INT64" },
    revenue: { compute: "total * price", type: "NUMERIC(18, 2)", label: "Sales" },
  },
};

async function startPlan(t: TestContext, action: object = {}, setup: object = {}) {
  const bigquery = await startBigQuery(t);
  const predict = (units: number) =>
    bigquery.loadCsv("sales.products", `sku,predicted:FLOAT64,price:NUMERIC\nA,${units},1.005\nB,0,2\n`);
  await predict(100);
  return { ...(await startRecords(t, { ...PLAN, ...action }, { ...setup, bigquery })), predict };
}

test("bounds refuse a form, a paste and the grid, at the operand that changes", async (t) => {
  const hub = await startPlan(t);
  const tooHigh = "Change would be 51%. This must be at most 50%.";
  const reply = await hub.refuses(() => hub.send(ANA, { sku: "A", units: "151" }), /Change would be 51%/);
  assert.deepEqual(reply.validation_errors, { units: tooHigh });
  await hub.refuses(
    () => hub.send(ANA, { rows: "sku,extra\nB,1\nA,-51" }, "plan-paste"),
    /Row 3, extra "-51": Change would be -51%. This must be at least -50%/,
  );
  const grid = await openGrid(hub, ANA);
  const { problems } = await grid.save({ key: { sku: "A" }, set: { extra: "51" } });
  assert.deepEqual(problems, [{ edit: 0, column: "extra", message: tooHigh, code: "invalid_values" }]);
  assert.deepEqual(await hub.rows(), []);

  // A bound is included, and B's division by zero is NULL, which passes.
  const saved = await grid.save(
    { key: { sku: "A" }, set: { units: "150" } },
    { key: { sku: "B" }, set: { units: "9" } },
  );
  assert.deepEqual(saved, { saved: 2 });
});

test("once the source has moved, only a save that changes an operand is refused, even an undo", async (t) => {
  const hub = await startPlan(t);
  succeeded(await hub.send(ANA, { sku: "A", units: "140" }));
  succeeded(await hub.send(ANA, { sku: "A", units: "120" }));
  await hub.predict(50);
  const [last] = (await hub.open(ANA, {}, "plan-undo")).field("edit").options;
  await hub.refuses(() => hub.send(ANA, { edit: last.name }, "plan-undo"), /Change would be 180%/);
  await hub.refuses(() => hub.send(ANA, { sku: "A", units: "110" }), /Change would be 120%/);
  succeeded(await hub.send(ANA, { sku: "A", units: "120", note: "Stands" }));
  succeeded(await hub.send(ANA, { sku: "A", units: "60" }));
});

test("an approval is held to the bounds of now", async (t) => {
  const hub = await startPlan(t, { approval: {} });
  succeeded(await hub.send(ANA, { sku: "A", units: "140" }));
  const [{ _edit_id: edit }] = await hub.rows();
  await hub.predict(50);
  await hub.refuses(() => hub.send(BEN, { edit, decision: "approve" }, "plan-review"), /Change would be 180%/);
  await hub.predict(100);
  succeeded(await hub.send(BEN, { edit, decision: "approve" }, "plan-review"));
});

test("with no records, bounds judge a new record, whose key may be an operand", async (t) => {
  const columns = { size: { type: "INT64" }, note: "form", area: { compute: "size * size", max: 100 } };
  const hub = await startRecords(t, { name: "tiles", table: "sales.tiles", write: "edit", key: ["size"], columns });
  await hub.refuses(() => hub.send(ANA, { size: "11", note: "Big" }), /Area would be 121/);
  succeeded(await hub.send(ANA, { size: "10", note: "Fits" }));
  assert.deepEqual(await hub.view("current", "note area"), [["Fits", "100"]]);
});

test("the grid gets computed columns in its locale, cannot set them, and a copy of it pastes back", async (t) => {
  const hub = await startPlan(t, {}, { top: { locale: "de-DE" } });
  const rows = "Sku\tUnits\tChange\ttotal\tSales\nA\t101\t7%\tseven\t7";
  succeeded(await hub.send(ANA, { rows }, "plan-paste"));
  const grid = await openGrid(hub, ANA);
  const page = await grid.call("rows");
  const automatic = { role: "automatic", kind: "number" };
  assert.deepEqual(page.columns.slice(-3), [
    { ...automatic, name: "total", label: "Total", decimals: 0, compute: "units + COALESCE(extra, 0)" },
    {
      ...automatic,
      name: "change",
      label: "Change",
      kind: "percent",
      compute: "total / predicted - 1",
      min: "-50%",
      max: "50%",
    },
    { ...automatic, name: "revenue", label: "Sales", decimals: 2, compute: "total * price" },
  ]);
  assert.deepEqual(
    page.rows.map(({ values: { total, change, revenue } }: any) => [total, change, revenue]),
    [
      ["101", "1%", "101,51"],
      ["0", null, "0"],
    ],
  );
  const before = await hub.rows();
  const reply = await grid.raw("save", { id: "1", edits: [{ key: { sku: "A" }, set: { total: "5" } }] });
  assert.match(reply.text, /total/);
  assert.deepEqual(await hub.rows(), before);
});

test("the grid gets a key that the hub fills among the operands", async (t) => {
  const columns = { item: "form", Year: { type: "INT64", value: 2031 }, note: "form", next: { compute: "year + 1" } };
  const key = ["item", "Year"];
  const hub = await startRecords(t, {
    name: "years",
    table: "sales.years",
    write: "edit",
    key,
    also: ["grid"],
    columns,
  });
  succeeded(await hub.send(ANA, { item: "A", note: "x" }));
  const [row] = (await (await openGrid(hub, ANA)).call("rows")).rows;
  assert.deepEqual([row.operands, row.values.next], [{ year: "2031" }, "2032"]);
});

test("the action's own check sees computed values, and may object to one", async (t) => {
  const seen: unknown[] = [];
  const plan = ({ total, change, revenue }: any) => {
    seen.push([total, change, revenue]);
    return Number(revenue) > 120 ? { revenue: "Ask finance first." } : undefined;
  };
  const hub = await startPlan(t, {}, { checks: { plan } });
  const reply = await hub.refuses(() => hub.send(ANA, { sku: "A", units: "125" }), /Ask finance first/);
  assert.deepEqual(reply.validation_errors, { units: "Sales: Ask finance first." });
  assert.deepEqual(seen[0], [125, "0.25", "125.63"]);

  // An objection that was there before stops no save of another cell.
  await hub.predict(200);
  succeeded(await hub.send(ANA, { sku: "A", note: "Seen" }));
});

test("a refusal rounds its figure, but never into the bounds", async (t) => {
  const hub = await startPlan(t);
  await hub.predict(210.3);
  await hub.refuses(() => hub.send(ANA, { sku: "A", units: "500" }), /Change would be 137\.8%\./);
  await hub.predict(100_000);
  await hub.refuses(() => hub.send(ANA, { sku: "A", units: "150004" }), /Change would be 50\.004%\./);
  await hub.refuses(() => hub.send(ANA, { sku: "A", units: "49987" }), /Change would be -50\.01%\./);
});

test("a source's record is not called new, a mistyped key is not blamed on access, and a BOOL is Yes or No", async (t) => {
  const hub = await startPlan(t, { columns: { ...PLAN.columns, closed: { type: "BOOL" } } });
  assert.deepEqual((await hub.open(ANA, { sku: "A" })).options("_seen"), ["No one has edited this record yet."]);
  await hub.refuses(() => hub.send(ANA, { sku: "Z", units: "1" }), /Check the spelling of the sku\./);
  succeeded(await hub.send(ANA, { sku: "A", closed: "false" }));
  assert.match((await hub.open(ANA, {}, "plan-undo")).field("edit").options[0].label, /Closed to "No"/);
});
