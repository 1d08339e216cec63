import assert from "node:assert/strict";
import { test } from "node:test";
import { openGrid } from "../support/grid";
import { succeeded } from "../support/hub";
import { ANA, BEN, startRecords } from "../support/records";

const approval = { allow: { finance_role: "approver" } };
const pending = async (hub: any): Promise<string[]> => (await hub.view("pending", "_edit_id")).flat();
const REGION = { options: { table: "sales.regions", value: "region", match: { manager: "user.email" } } };
const TARGETS = {
  name: "targets",
  table: "sales.targets",
  write: "edit",
  key: ["store"],
  also: ["grid"],
  columns: {
    region: REGION,
    store: { options: { table: "sales.stores", value: "store", match: { region: "form.region" } } },
    target: "form",
  },
};
const REGIONS = `region,manager\nEast,${ANA.email}\nWest,${BEN.email}\n`;
const stores = async (hub: any, user: object) =>
  (await (await openGrid(hub, user)).call("rows")).rows.map(({ key }: any) => key.store);

test("the review form shows an author nothing of a record that is now another's", async (t) => {
  const hub = await startRecords(t, [
    { ...TARGETS, approval },
    { ...TARGETS, name: "direct" },
  ]);
  await hub.bigquery.loadCsv("sales.regions", REGIONS);
  await hub.bigquery.loadCsv("sales.stores", "store,region\nS1,East\n");
  succeeded(await hub.send(ANA, { region: "East", store: "S1", target: "5" }));
  const [edit] = await pending(hub);
  await hub.bigquery.loadCsv("sales.stores", "store,region\nS1,West\n");
  hub.clock.advance(3_600_000);
  succeeded(await hub.send(BEN, { region: "West", store: "S1", target: "secret" }, "direct"));
  assert.doesNotMatch(JSON.stringify(await (await openGrid(hub, ANA)).call("review")), /secret/);
  assert.doesNotMatch(JSON.stringify(await hub.form(ANA, { edit }, "targets-review")), /secret/);
});

test("a moved store's first edit by its new owner", async (t) => {
  const hub = await startRecords(t, { ...TARGETS, also: ["grid", "undo"] });
  await hub.bigquery.loadCsv("sales.regions", REGIONS);
  await hub.bigquery.loadCsv("sales.stores", "store,region\nS1,West\nBENS,West\n");
  succeeded(await hub.send(BEN, { region: "West", store: "S1", target: "1" }));
  await hub.bigquery.loadCsv("sales.stores", "store,region\nS1,East\nBENS,West\n");
  hub.clock.advance(3_600_000);
  const form = await hub.open(ANA, { region: "East", store: "S1" });
  assert.doesNotMatch(JSON.stringify(form.fields), /BENS/);
  succeeded(await form.submit({ region: "East", target: "2" }));
});

test("a store with no region is not owned by the manager of the region with the same number", async (t) => {
  const hub = await startRecords(t, TARGETS);
  await hub.bigquery.loadCsv("sales.regions", `region,manager\n1,${ANA.email}\n2,${BEN.email}\n`);
  await hub.bigquery.loadCsv("sales.stores", "store,region\n1,2\n5,2\n");
  succeeded(await hub.send(BEN, { region: "2", store: "1", target: "secret" }));
  assert.deepEqual(await stores(hub, ANA), []);
  await hub.bigquery.loadCsv("sales.stores", "store,region\n1,\n5,2\n");
  hub.clock.advance(3_600_000);
  const reply = await (await openGrid(hub, ANA)).save({ key: { store: "1" }, set: { target: "overwritten" } });
  assert.deepEqual([await stores(hub, ANA), reply.saved], [[], 0]);
});

test("a store in two regions is listed for both managers", async (t) => {
  const hub = await startRecords(t, TARGETS);
  await hub.bigquery.loadCsv("sales.regions", REGIONS);
  await hub.bigquery.loadCsv("sales.stores", "store,region\nS1,East\nS1,West\n");
  succeeded(await hub.send(BEN, { region: "West", store: "S1", target: "1" }));
  assert.deepEqual([await stores(hub, ANA), await stores(hub, BEN)], [["S1"], ["S1"]]);
});

test("two personal parents must match in one row", async (t) => {
  const brand = { options: { table: "sales.brands", value: "brand", match: { manager: "user.email" } } };
  const store = {
    options: { table: "sales.stores", value: "store", match: { region: "form.region", brand: "form.brand" } },
  };
  const hub = await startRecords(t, { ...TARGETS, columns: { region: REGION, brand, store, target: "form" } });
  await hub.bigquery.loadCsv("sales.regions", REGIONS);
  await hub.bigquery.loadCsv("sales.brands", `brand,manager\nA,${ANA.email}\nB,${BEN.email}\n`);
  await hub.bigquery.loadCsv("sales.stores", "store,region,brand\nS1,East,B\nS1,West,A\nS1,West,B\n");
  await hub.refuses(
    () => hub.send(ANA, { region: "East", brand: "A", store: "S1", target: "1" }),
    /not one of the options/,
  );
  succeeded(await hub.send(BEN, { region: "West", brand: "B", store: "S1", target: "secret" }));
  const reply = await (await openGrid(hub, ANA)).save({ key: { store: "S1" }, set: { target: "overwritten" } });
  assert.deepEqual([await stores(hub, ANA), reply.saved], [[], 0]);
});

test("a stored parent that is another's does not list their keys, in a dialog", async (t) => {
  const district = { options: { table: "sales.districts", value: "district", match: { region: "form.region" } } };
  const store = { options: { table: "sales.stores", value: "store", match: { district: "form.district" } } };
  const hub = await startRecords(t, { ...TARGETS, columns: { region: REGION, district, store, target: "form" } });
  await hub.bigquery.loadCsv("sales.regions", REGIONS);
  await hub.bigquery.loadCsv("sales.districts", "district,region\nHarbour,East\nHills,West\n");
  await hub.bigquery.loadCsv("sales.stores", "store,district\nS1,Hills\nBENS,Hills\n");
  succeeded(await hub.send(BEN, { region: "West", district: "Hills", store: "S1", target: "1" }));
  await hub.bigquery.loadCsv("sales.stores", "store,district\nS1,Harbour\nBENS,Hills\n");
  hub.clock.advance(3_600_000);
  const form = await hub.open(ANA);
  for (const chosen of [{ region: "East" }, { district: "Harbour" }, { store: "S1" }, { district: "Hills" }]) {
    await form.choose(chosen);
    assert.doesNotMatch(JSON.stringify(form.fields), /BENS/, JSON.stringify([chosen, form.options("store")]));
  }
});
