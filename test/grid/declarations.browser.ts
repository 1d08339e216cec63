import assert from "node:assert/strict";
import { test } from "node:test";
import { openGrid } from "../support/grid";
import { startApplied, startBigQuery } from "../support/hub";
import { ANA, BEN, BUDGET, startRecords } from "../support/records";
import { Driver, NEEDS_BROWSER } from "./support/driver";
import { pageLink } from "./support/example";

const EDITED = { name: "shifts", table: "finance.shifts", write: "edit", also: ["grid"] };

test("a proposal shows as pending, and can be withdrawn or declined", NEEDS_BROWSER, async (t) => {
  const hub = await startRecords(t, { ...BUDGET, also: ["grid"], approval: { allow: { finance_role: ["approver"] } } });
  const [ofAna, ofBen] = [await openGrid(hub, ANA), await openGrid(hub, BEN)];
  await ofBen.save({ key: { cost_center: "CC10", month: "2031-02-01" }, set: { amount: "1" } });
  await ofAna.save({ key: { cost_center: "CC20", month: "2031-02-01" }, set: { amount: "2", note: "Fair" } });
  const ben = await Driver.open(t, await pageLink(hub, BEN));
  await ben.moveTo(0, 2);
  await ben.says(".note", /from blank, awaiting approval\. Proposed by (ana|ben)@example\.com/);
  await ben.isAccessible();
  await ben.choose("Review 2 proposals");
  await ben.marked("difference", ["2.00", "Fair"]);
  await ben.choose("Decline");
  await ben.says(".said", "The proposal was declined.");
  await ben.marked("pending", ["1.00"]);
  await ben.choose("Review 1 proposal");
  await ben.says(".review button", "All changes Withdraw Close");
  await ben.choose("Withdraw");
  await ben.says(".empty", /No records yet/);
  assert.deepEqual([await hub.view("current", "amount"), await hub.view("pending", "amount")], [[], []]);
});

test("a key part that records lacks is typed, and options follow the row's other cells", NEEDS_BROWSER, async (t) => {
  const bigquery = await startBigQuery(t);
  await bigquery.loadCsv("finance.shops", "shop,town\nS1,Oslo\nS2,Lund\n");
  await bigquery.loadCsv("finance.staff", "shop,person\nS1,Ida\nS2,Per\nS2,Siv\n");
  const columns = {
    shop: "form",
    day: { type: "DATE" },
    person: { options: { table: "finance.staff", value: "person", match: { shop: "form.shop" } } },
    share: { type: "NUMERIC", percent: true },
  };
  const action = { ...EDITED, key: ["shop", "day"], records: { table: "finance.shops", show: ["town"] }, columns };
  const hub = await startApplied(t, { actions: [action] }, { bigquery });
  const ana = await Driver.open(t, await pageLink(hub, ANA));
  await ana.moveTo(1, 3);
  await ana.press("Enter");
  await ana.says("[role=option]", "Per Siv");
  await ana.type("si", "Tab");
  await ana.type("12.5%", "Control+s");
  await ana.says(".note", "Give this row its Day.");
  await ana.type("2031-03-04", "Control+s");
  await ana.says(".said", "Saved 1 record.");
  await ana.says("footer .rows", "2 rows");
  await ana.shows(1, "S2|Mar 4, 2031|Lund|Siv|12.5%");
  const [{ shop, day, person, share }] = await hub.rows("finance.shifts_current");
  assert.deepEqual([shop, day, person, share], ["S2", "2031-03-04", "Siv", "0.125"]);
});

test("a long list comes in pages, and a save reads again only its own records", NEEDS_BROWSER, async (t) => {
  const bigquery = await startBigQuery(t);
  await bigquery.loadCsv("finance.orders", ["id:INT64", ...Array.from({ length: 10_050 }, (_, id) => id)].join("\n"));
  const action = {
    ...EDITED,
    key: ["id"],
    records: { table: "finance.orders" },
    columns: { id: { type: "INT64" }, note: "form" },
  };
  const hub = await startApplied(t, { actions: [action] }, { bigquery });
  const ana = await Driver.open(t, await pageLink(hub, ANA));
  await ana.says("footer .rows", "10,050 rows");
  await ana.press("Control+End");
  const reading = ana.page.waitForRequest(/rows$/);
  await ana.type("last", "Control+s");
  assert.deepEqual((await reading).postDataJSON(), { filters: { id: ["10049"] } });
  await ana.says("footer .rows", "10,050 rows");
  await ana.shows(10_049, "10049|last");

  const { x, y, width } = (await ana.cell("head", 1).boundingBox()) as any;
  await ana.page.mouse.move(x + width - 4, y + 10);
  await ana.page.mouse.down();
  await ana.page.mouse.move(x + width + 96, y + 10, { steps: 2 });
  await ana.page.mouse.up();
  await ana.type("again");
  await ana.shows(10_049, "10049|again");
  assert.equal((await ana.cell(10_049, 1).boundingBox())?.width, width + 100);
});
