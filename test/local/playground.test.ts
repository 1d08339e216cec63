import assert from "node:assert/strict";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type TestContext, test } from "node:test";
import { CHROMIUM, launchBrowser } from "../support/browser";
import { ROOT, tempFolder } from "../support/hub";
import { startDev } from "../support/processes";

const options = { skip: !CHROMIUM && "needs Chromium on the path" };

async function open(t: TestContext, example: string) {
  const cwd = tempFolder(t);
  cpSync(join(ROOT, "examples", example), cwd, { recursive: true });
  const [{ url }, browser] = await Promise.all([startDev(t, { cwd }), launchBrowser()]);
  t.after(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1280, height: 860 } });
  const troubles: string[] = [];
  page.on("pageerror", (error) => troubles.push(error.message));
  page.on("request", (request) => request.url().startsWith(url) || troubles.push(request.url()));
  await page.goto(`${url}/playground`);
  await page.locator("#fields > *").first().waitFor();
  return {
    page,
    troubles,
    edit: (change: (text: string) => string) =>
      writeFileSync(join(cwd, "hub.yaml"), change(readFileSync(join(cwd, "hub.yaml"), "utf8"))),
    send: () => page.getByRole("button", { name: "Send" }).click(),
    table: (id: string) => page.getByRole("table", { name: id, exact: true }),
  };
}

test("a target is set by keyboard alone, with errors in place, and both tables fill", options, async (t) => {
  const { page, table, troubles } = await open(t, "sales-targets");
  const keys = async (...presses: string[]) => {
    for (const key of presses) await page.keyboard.press(key);
  };
  await keys("Tab", "Tab", "Tab", "Tab", "Tab");
  await page.keyboard.type("March 2031");
  await keys("Tab", "E");
  await page.getByRole("option", { name: "Touring skis" }).waitFor({ state: "attached" });
  await keys("Tab", "T", "Tab");
  await page.keyboard.type("1,234");
  await keys("Enter");
  await page.locator(".error", { hasText: "can be read in two ways" }).waitFor();
  assert.equal(await page.locator(":focus").getAttribute("aria-invalid"), "true");

  for (const [index, amount] of ["98 000", "$120,000.00", "125 000,50"].entries()) {
    await keys("Control+A");
    await page.keyboard.type(amount);
    await keys("Enter");
    await table("finance.targets").locator("tbody tr").nth(index).waitFor();
    await page.locator('#send[aria-busy="false"]').waitFor();
  }
  assert.deepEqual((await table("finance.targets_current").locator("td").allTextContents()).slice(0, 4), [
    "2031-03-01",
    "EMEA",
    "SK-20",
    "125000.5",
  ]);
  assert.match((await page.locator("#request").textContent()) ?? "", /^POST \/actions\/set-target\/execute/);
  assert.match((await page.locator("#reply").textContent()) ?? "", /"success": true/);
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT, fullPage: true });

  await page.getByLabel("finance_role").fill("viewer");
  await keys("Tab");
  await page.getByText("You are not allowed").first().waitFor();
  assert.deepEqual(troubles, []);
});

test("sample and pasted rows land, and markup stays text", options, async (t) => {
  const { page, send, table, troubles } = await open(t, "snapshot");
  await send();
  await page.getByRole("status").getByText("Saved 3 rows.").waitFor();
  await page
    .getByLabel("Rows")
    .fill("users.email\torders.total\n<img src=x onerror=alert(1)>\t5\nana@example.com\t<b>12K</b>");
  await send();
  await table("history.orders").getByText("<img src=x onerror=alert(1)>").waitFor();
  await table("history.orders_rejected").getByText("looks formatted").waitFor();
  assert.deepEqual([await page.locator("main img, main b").count(), troubles], [0, []]);
});

test("saving hub.yaml reloads the page's form, and a mistake shows on it", options, async (t) => {
  const { page, edit, send, table } = await open(t, "cell-correction");
  await page.getByLabel("Correct amount").fill("12,5");
  await page.getByLabel("Reason").selectOption("Late discount");
  edit((text) =>
    text.replace(
      "      corrected_by:",
      "      remark: { lable: Your remark }\n      paid: { type: BOOL }\n      corrected_by:",
    ),
  );
  await page
    .getByRole("alert")
    .getByText(/hub\.yaml:\d+: .*Did you mean label\?/)
    .waitFor();
  edit((text) => text.replace("lable", "label"));
  await page.getByLabel("Your remark").fill("Agreed by phone");
  assert.deepEqual(await page.getByLabel("Paid").locator("option").allTextContents(), ["(none)", "Yes", "No"]);
  await send();
  await table("sales.order_corrections").getByText("Agreed by phone").waitFor();
  assert.equal(await page.getByRole("alert").textContent(), "");

  await page.getByLabel("Action").selectOption("Withdraw the correction");
  await page.getByText("This action has no form.").waitFor();
  await send();
  await page.getByText("Table · 0 rows").waitFor();
});
