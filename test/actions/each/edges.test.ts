import assert from "node:assert/strict";
import { test } from "node:test";
import { succeeded } from "../../support/hub";
import { liteStream, pushed, startEachHub } from "../../support/looker";

test("only Looker's own marker makes a pivot value a total", async (t) => {
  const hub = await startEachHub(t, { table: "band:STRING year:STRING cost:INT64" });
  const TOTAL = "$$$_row_total_$$$";
  const costs = { $$$: 1, $$$$: 2, "over $$$": 3, [TOTAL]: 6 };
  const cells = Object.fromEntries(Object.entries(costs).map(([key, value]) => [key, { value }]));
  const fields = { measures: [{ name: "t.cost" }], pivots: [{ name: "t.band" }] };
  succeeded(await hub.download(JSON.stringify({ fields, timezone: "UTC", data: [{ "t.cost": cells }] })));
  succeeded(await hub.execute(pushed([{ "t.cost": { "t.band": costs } }], { pivots: ["t.band"] })));
  const joined = { "t.year|FIELD|t.band": { "2031|FIELD|$$$": 4, [`2031|FIELD|${TOTAL}`]: 4 } };
  succeeded(await hub.execute(pushed([{ "t.cost": joined }], { pivots: ["t.year", "t.band"] })));
  const bands = ["$$$ 1", "$$$$ 2", "over $$$ 3"];
  assert.deepEqual(
    (await hub.rows()).map(({ band, cost }) => `${band} ${cost}`),
    [...bands, ...bands, "$$$ 4"],
  );
});

test("fields that come after more rows than can be held are refused if they change a value", async (t) => {
  const hub = await startEachHub(t, { table: "at:TIMESTAMP", action: { extra_fields: "ignore" } });
  const row = JSON.stringify({ "t.at": { value: "2031-07" }, "t.s": { value: "x".repeat(1024 * 1024) } });
  const send = (field: object) =>
    hub.download(
      `{"timezone":"Asia/Tokyo","data":[${Array(18).fill(row)}],"fields":${JSON.stringify({ dimensions: [{ name: "t.at", ...field }] })}}`,
    );
  await hub.refused(await send({ convert_tz: false }), /only after more than 16 MiB/);
  await hub.refused(await send({ type: "date_fiscal_month" }), /t\.at is a fiscal period only after more than 16 MiB/);
  succeeded(await send({ type: "date_month" }));
});

test("a time's surplus decimals are rounded, but never into the next second", async (t) => {
  const hub = await startEachHub(t, { table: "at:TIMESTAMP wall:DATETIME time:TIME" });
  const row = (time: string) => [`9999-12-31 ${time}`, `9999-12-31 ${time}`, time];
  const types = { "t.at": "date_time", "t.wall": "date_time", "t.time": "string" };
  succeeded(
    await hub.download(liteStream(types, ["09:05:00.0234567", "09:05:00.1234564", "23:59:59.9999999"].map(row))),
  );
  assert.deepEqual(
    await hub.rows(),
    ["09:05:00.023457", "09:05:00.123456", "23:59:59.999999"].map((time) => ({
      at: `9999-12-31T${time}Z`,
      wall: `9999-12-31T${time}`,
      time,
    })),
  );
});

const GROW = { action: { schema: "grow" }, tables: { "sales.other": "n:INT64" } };

test("grow refuses text that the column of a former number would change", async (t) => {
  const hub = await startEachHub(t, GROW);
  const send = (type: string, value: unknown) => hub.download(liteStream({ "o.code": type }, [[value]]));
  succeeded(await send("number", 7));
  const replies = [await send("number", "0042"), await hub.execute(pushed([{ "o.code": "0042" }]))];
  for (const text of ["0042", "+42", "1.10", "12E3", "A7"]) replies.push(await send("string", text));
  for (const { message } of replies) assert.match(message, /type of o\.code has changed/);
  succeeded(await send("string", "42"));
  succeeded(await send("number", "1.10"));
  assert.deepEqual(
    (await hub.rows()).map(({ o_code }) => o_code),
    ["7", "42", "1.1"],
  );
});

test("a declared type says that text is to be read as a number", async (t) => {
  const columns = { code: { from: "field.o.code", type: "INT64" } };
  const hub = await startEachHub(t, { ...GROW, action: { schema: "grow", columns } });
  succeeded(await hub.download(liteStream({ "o.code": "string" }, [["0042"]])));
  assert.deepEqual(await hub.rows(), [{ code: 42 }]);
});

test("grow names a column for a field that starts with a prefix that BigQuery keeps", async (t) => {
  const hub = await startEachHub(t, GROW);
  const stream = liteStream({ "_table.name": "string", _partitiontime: "string", "_file_list.size": "count" }, [
    ["a", "b", 1],
  ]);
  for (const _ of [1, 2]) succeeded(await hub.download(stream));
  assert.deepEqual(
    await hub.rows(),
    Array(2).fill({ field_table_name: "a", field_partitiontime: "b", field_file_list_size: 1 }),
  );
});

test("totals are never stored as a row", async (t) => {
  const hub = await startEachHub(t, { table: "band:STRING cost:INT64" });
  const plain = [
    { "t.band": "low", "t.cost": 1 },
    { "t.band": null, "t.cost": 1 },
  ];
  await hub.refused(await hub.execute(pushed(plain, { total: true })), /Turn Totals off/);
  const fields = { measures: [{ name: "t.cost" }], pivots: [{ name: "t.band" }] };
  const pivots = [
    { key: "low", is_total: false },
    { key: "All", is_total: true },
  ];
  const data = [{ "t.cost": { low: { value: 1 }, All: { value: 1 } } }];
  succeeded(await hub.download(JSON.stringify({ fields, pivots, timezone: "UTC", data })));
  assert.deepEqual(await hub.rows(), [{ band: "low", cost: 1 }]);
});

test("a download that is not UTF-8 is refused, to its last byte", async (t) => {
  const hub = await startEachHub(t, { table: "s:STRING" });
  for (const text of ['[{"t.s":"blåbær"}]', '[{"t.s":"x"}]Ã'])
    await hub.refused(await hub.download((response) => response.end(Buffer.from(text, "latin1"))), /not valid UTF-8/);
});

test("a download follows five redirects, and no more", async (t) => {
  const hub = await startEachHub(t, { table: "n:INT64" });
  const after = (redirects: number): Parameters<typeof hub.download>[0] =>
    redirects === 0
      ? '[{"t.n":1}]'
      : (response) => response.writeHead(302, { location: hub.looker.urlFor(after(redirects - 1)) }).end();
  await hub.refused(await hub.download(after(6)), /HTTP 302/);
  succeeded(await hub.download(after(5)));
});
