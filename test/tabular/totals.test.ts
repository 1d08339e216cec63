import assert from "node:assert/strict";
import { test } from "node:test";
import { openGrid } from "../support/grid";
import { ANA } from "../support/records";
import { file, HEADCOUNT, PARTS, waysIn } from "./ways-in";

const LEFT_OUT = "1 cell left out: A row of totals is not a record.";
const WITH_LOOKUP = { ...PARTS, columns: { part: { options: { table: "plan.parts", value: "part" } } } };

test("a row of totals never becomes a record", async (t) => {
  const { form, grid } = await waysIn(t, PARTS);
  const rows = "Nut|1 / Total Wipes|2 / Grand Total\u200b|3";
  assert.match(String(await form(`part|price / ${rows}`)), /Row 4, part .*Totals are not saved/);
  assert.deepEqual(await grid(`part|price / ${rows}`), ["Nut|1", "Total Wipes|2", LEFT_OUT]);
  assert.deepEqual(await grid(rows), ["Nut|1", "Total Wipes|2", LEFT_OUT]);
  assert.match(String(file(t, `part|price / ${rows}`)), /^4: Totals are not saved/);
});

test("the grid leaves out a row of totals where the key has options, unless Total is one", async (t) => {
  const paste = async (options: unknown[], text: string) =>
    (await waysIn(t, { ...PARTS, columns: { ...PARTS.columns, part: { options } } })).grid(text);
  assert.deepEqual(await paste(["Nut"], "part|price / Nut|1 / Total|1"), ["Nut|1", LEFT_OUT]);
  assert.deepEqual(await paste([{ value: "T", label: "Total" }], "part|price / TOTAL|1 / Grand total|1"), [
    "T|1",
    LEFT_OUT,
  ]);
});

test("the grid still pastes into a stored record that is called Total", async (t) => {
  const { hub, grid } = await waysIn(t, PARTS);
  await (await openGrid(hub, ANA)).save({ key: { part: "Total" }, set: { price: "1" } });
  assert.deepEqual(await grid("part|price / Total|2"), ["Total|2"]);
});

test("a column of totals is no value of across, even where any text is", async (t) => {
  const { grid } = await waysIn(t, { ...HEADCOUNT, columns: { ...HEADCOUNT.columns, year: "form" } });
  assert.deepEqual(await grid("Team|FY31|FY32|Total / Ops|1|2|3"), ["Ops|FY31|1", "Ops|FY32|2"]);
});

test("a lookup's subtotal is refused wherever it stands, but an option may be called Total", (t) => {
  const lookup = (text: string) => file(t, text, { action: WITH_LOOKUP, name: "parts" });
  assert.match(String(lookup("part,name,stock / N,Nut,1 / Subtotal,,1 / P,Pin,2")), /^3: .*totals/);
  assert.deepEqual(lookup("part,name,stock / Total,Oil, / P,Pin,2"), ["Total|Oil", "P|Pin|2"]);
  assert.deepEqual(lookup("part,stock / P,2 / Total,7"), ["P|2", "Total|7"]);
});
