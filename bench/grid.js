// The grid in Chromium, against a real hub and the local BigQuery. bench/README.md gives the method.
const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { gzipSync } = require("node:zlib");
const { configFromObject } = require("../src/config");
const { bundleFor } = require("../src/setup/extension");
const { launchBrowser } = require("../test/support/browser");
const { startApplied, startBigQuery } = require("../test/support/hub");
const { against, show } = require("./report");
const { medians } = require("./stage");

const [ROWS, COLUMNS, RECORDS] = [2000, 25, 100_000];
const range = (count) => Array.from({ length: count }, (_, index) => index);
const NAMES = range(COLUMNS).map((index) => `v${index}`);
const edited = { write: "edit", key: ["id"], also: ["grid"] };
const CONFIG = {
  actions: [
    {
      ...edited,
      name: "wide",
      table: "d.wide",
      columns: {
        id: { type: "INT64" },
        ...Object.fromEntries(NAMES.map((name) => [name, { type: "NUMERIC(14, 2)" }])),
      },
    },
    {
      ...edited,
      name: "long",
      table: "d.long",
      records: { table: "d.orders", show: ["customer", "region", "total"] },
      columns: { id: { type: "INT64" }, status: { options: ["Open", "Cleared"] }, comment: "form" },
    },
  ],
};

/** No two cells are alike, so the hub has to read every one. */
const CELLS = range(ROWS).map((row) => NAMES.map((_, column) => `${row * COLUMNS + column + 1}.25`).join("\t"));
const PASTES = {
  "at the cursor": CELLS.join("\r\n"),
  "by key, under a header": [["id", ...NAMES].join("\t"), ...CELLS.map((row, id) => `${id}\t${row}`)].join("\r\n"),
};

/** In the page: the time from the next key press to the frame after an element first has the text. */
function watch([selector, text]) {
  const frame = () => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  const isThere = () =>
    [...document.querySelectorAll(selector)].some((one) => (one.value ?? one.textContent).includes(text));
  window.watched = new Promise((resolve) =>
    addEventListener("keydown", ({ timeStamp }) => resolve(timeStamp), { once: true, capture: true }),
  ).then(async (start) => {
    do await frame();
    while (!isThere());
    return performance.now() - start;
  });
}

/** `cpuMs` is the page's own share, which other work on the machine changes less than the time does. */
async function timed(page, key, selector, text) {
  const devtools = await page.context().newCDPSession(page);
  await devtools.send("Performance.enable", { timeDomain: "threadTicks" });
  await page.evaluate(watch, [selector, text]);
  await page.keyboard.press(key);
  const shownMs = await page.evaluate("watched");
  const { metrics } = await devtools.send("Performance.getMetrics");
  return { shownMs, cpuMs: metrics.find(({ name }) => name === "TaskDuration").value * 1000 };
}

async function pasteOnce(context, link, name) {
  const page = await context.newPage();
  await page.setContent("<textarea></textarea>");
  await page.evaluate((text) => {
    document.oncopy = (event) => [event.clipboardData.setData("text/plain", text), event.preventDefault()];
  }, PASTES[name] ?? PASTES["at the cursor"]);
  await page.press("textarea", "Control+c");
  if (!PASTES[name]) return timed(page, "Control+v", "textarea", "1.25");
  await page.goto(link);
  await page.getByText("No records yet").waitFor();
  await page.keyboard.press("Alt+n");
  await page.keyboard.press("ArrowRight");
  const pasted = await timed(page, "Control+v", ".slick-cell", "26.25");
  const start = Date.now();
  await page.keyboard.press("Control+End");
  await page.getByText("50,000.25").waitFor();
  return { ...pasted, checkedMs: pasted.shownMs + Date.now() - start };
}

/** In the page: counts the frames in which the top, middle or bottom of either half of the grid has no row. */
function countFrames() {
  const { top, bottom, left } = document.querySelector("[role=grid]").getBoundingClientRect();
  const points = [left - 20, left + 20].flatMap((x) => [top + 2, (top + bottom) / 2, bottom - 20].map((y) => [x, y]));
  window.frameCounts = { frames: 0, blank: 0 };
  const check = () => {
    window.frameCounts.frames++;
    const isDrawn = ([x, y]) => document.elementFromPoint(x, y)?.closest(".slick-cell")?.textContent;
    if (!points.every(isDrawn)) window.frameCounts.blank++;
    requestAnimationFrame(check);
  };
  check();
}

async function scrollOnce(context, link) {
  const page = await context.newPage();
  let pages = 0;
  page.on("request", (request) => request.url().endsWith("/rows") && pages++);
  const start = Date.now();
  await page.goto(link);
  await page.locator(".slick-cell").first().waitFor();
  const firstRowsMs = Date.now() - start;
  await page.getByText("100,000 rows", { exact: true }).waitFor({ timeout: 120_000 });
  const allRowsMs = Date.now() - start;
  await page.evaluate(countFrames);
  await page.mouse.move(600, 400);
  for (const step of range(120)) await page.mouse.wheel(0, step < 60 ? 240 : 6000);
  for (const step of range(60))
    await page
      .getByRole("grid")
      .evaluate((grid, part) => grid.scrollTo(0, grid.scrollHeight * part), ((step * 37) % 60) / 61);
  for (const _ of range(40)) await page.keyboard.press("PageDown");
  const counts = await page.evaluate("frameCounts");
  await page.keyboard.press("End");
  await page.keyboard.type("checked");
  const { shownMs: editMs } = await timed(page, "Enter", ".count", "1 unsaved");
  return { pages, firstRowsMs, allRowsMs, ...counts, editMs };
}

async function main() {
  const endings = [];
  const t = { after: (end) => endings.push(end) };
  const bigquery = await startBigQuery(t);
  const orders = range(RECORDS).map((id) => `${id},Customer ${id % 977},Region ${id % 7},${id}.5`);
  await bigquery.loadCsv("d.orders", ["id:INT64,customer,region,total:NUMERIC", ...orders].join("\n"));
  const hub = await startApplied(t, CONFIG, { bigquery });
  const browser = await launchBrowser();
  const visit = (action, work) => async (name) => {
    const [{ oauth_url }] = await hub.form({ email: "ana@example.com" }, {}, `${action}-grid`);
    const context = await browser.newContext({ viewport: { width: 1440, height: 900 } });
    return work(context, oauth_url, name).finally(() => context.close());
  };
  try {
    console.log(`\nChromium ${browser.version()}`);
    const pastes = await medians(5, [...Object.keys(PASTES), "peer: a textarea"], visit("wide", pasteOnce));
    show("A paste of 2,000 rows by 25 columns", pastes);
    for (const name of Object.keys(PASTES)) against(`Seconds to show, ${name}`, pastes[name].shownMs / 1000, "<=", 1);
    const long = await medians(3, ["grid"], visit("long", scrollOnce));
    show("100,000 records", long);
    against("Blank frames", long.grid.blank, "<=", 0);
  } finally {
    await browser.close();
    for (const end of endings.reverse()) await end();
  }
  const kilobytes = (script) => gzipSync(script).length / 1000;
  const extension = bundleFor(configFromObject(CONFIG), { url: "https://hub.example.com" });
  against("Extension, KB gzipped", kilobytes(extension), "<=", 250);
  against("Page, KB gzipped", kilobytes(readFileSync(join(__dirname, "../dist/grid/page.js"))), "<=", 250);
}

main();
