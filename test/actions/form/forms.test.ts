import assert from "node:assert/strict";
import { type TestContext, test } from "node:test";
import { fields, startHub, succeeded } from "../../support/hub";

const byName = (form: any[]) => Object.fromEntries(form.map((field) => [field.name, field]));
const choices = (field: any) => field.options.map(({ name }: any) => name).filter(Boolean);
const NONE = { name: "", label: "(none)" };

test("with no columns, the form comes from the live schema", async (t) => {
  const table = [
    { name: "due_date", type: "DATE", mode: "REQUIRED", description: "When it is due" },
    ...fields("paid:BOOL format:STRING"),
  ];
  const hub = await startHub(t, { table });
  assert.deepEqual(await hub.form(), [
    {
      name: "due_date",
      label: "Due date",
      description: "When it is due. A date, such as 2031-03-04.",
      type: "string",
      required: true,
    },
    {
      name: "paid",
      label: "Paid",
      type: "select",
      required: false,
      options: [NONE, { name: "true", label: "Yes" }, { name: "false", label: "No" }],
    },
    { name: "format_", label: "Format", type: "string", required: false },
  ]);
  succeeded(await hub.submit({ DUE_DATE: "2031-03-04", format_: "A4", format: "inline_json", gone: " " }));
  assert.deepEqual(await hub.rows(), [{ due_date: "2031-03-04", paid: null, format: "A4" }]);
  await hub.bigquery.putTable("sales.entries", [...table, ...fields("note:STRING")]);
  assert.equal((await hub.form()).at(-1).name, "note");
});

test("only an optional select has an empty option, and it stores what its label says", async (t) => {
  const options = ["x", "y"];
  const columns = { a: { options }, b: { options, default: "y" }, c: { options, required: true } };
  const hub = await startHub(t, { table: "a:STRING b:STRING c:STRING", action: { columns } });
  assert.deepEqual(
    (await hub.form()).map((field: any) => field.options[0]),
    [NONE, { name: "", label: "(default)" }, { name: "x", label: "x" }],
  );
  succeeded(await hub.submit({ a: "", b: "", c: "x" }));
  assert.deepEqual(await hub.rows(), [{ a: null, b: "y", c: "x" }]);
});

test("every bad field is reported at once", async (t) => {
  const columns = {
    a: { required: true },
    b: { min: 1, max: 5 },
    c: { pattern: "[A-Z]{2}" },
    d: { options: ["x", "y"] },
    e: "form",
    fine: "form",
  };
  const hub = await startHub(t, {
    table: "a:STRING b:INT64 c:STRING d:STRING e:DATE fine:STRING",
    action: { columns },
  });
  const reply = await hub.submit({ a: " ", b: "6", c: "ABC", d: "z", e: "soon", fine: "yes" });
  await hub.refused(reply, /^Nothing was saved\. A: A value is required\. B: This must be at most 5\./);
  assert.deepEqual(Object.keys(reply.validation_errors), ["a", "b", "c", "d", "e"]);
  assert.equal(reply.refresh_query, false);
});

test("a form value cannot set a column that has another source, nor a change type", async (t) => {
  const action = { write: "upsert", key: "id", columns: { id: "form", by: "user.email", origin: { value: "looker" } } };
  const hub = await startHub(t, { table: "id:INT64 by:STRING origin:STRING", key: ["id"], action });
  for (const name of ["by", "ORIGIN", "_CHANGE_TYPE", "_CHANGE_SEQUENCE_NUMBER", "ID"]) {
    await hub.refused(
      await hub.submit({ id: "1", [name]: "DELETE" }, { email: "ana@example.com" }),
      new RegExp(`no field "${name}"`),
    );
  }
});

test("a value for a column that has just been added finds it", async (t) => {
  const hub = await startHub(t, { table: "n:INT64" });
  await hub.form();
  await hub.bigquery.putTable("sales.entries", fields("n:INT64 note:STRING"));
  succeeded(await hub.submit({ n: "1", note: "new" }));
  assert.deepEqual(await hub.rows(), [{ n: 1, note: "new" }]);
});

test("every source fills its column, in machine spelling whatever the locale", async (t) => {
  const columns = {
    day: "now",
    title: "plan.title",
    url: "plan.url",
    team: "user.team",
    id: "param.id",
    rate: "param.rate",
    clicked: "cell",
    fixed: { value: "1.234" },
    usual: { default: "1.234" },
    total: "field.orders.total",
  };
  const table =
    "day:DATE title:STRING url:STRING team:STRING id:INT64 rate:NUMERIC clicked:NUMERIC fixed:NUMERIC usual:NUMERIC total:NUMERIC";
  const hub = await startHub(t, {
    table,
    action: { triggers: "lookml", columns },
    top: { locale: "de-DE", time_zone: "Pacific/Honolulu" },
  });
  assert.equal((await hub.form())[0].default, "1,234");
  const send = (data: string, rows = '[{"orders.total":0.30000000000000004}]') =>
    hub.execute(
      `{"scheduled_plan":{"title":"Stock","url":"u"},"attachment":{"extension":"json","data":${rows}},"data":{${data}}}`,
    );
  const all = '"team":"north","id":9007199254740993,"rate":"1.234","value":0';
  await hub.refused(await send(all.replace("north", " ")), /user attribute team/);
  await hub.refused(await send(all.replace('"rate"', '"rat"')), /no param rate/);
  await hub.refused(await send(all, '[{"orders.total":1},{"orders.total":2}]'), /exactly one row, and this has 2 rows/);
  succeeded(await send(all));
  assert.deepEqual(await hub.rows(), [
    {
      day: "2031-03-03",
      title: "Stock",
      url: "u",
      team: "north",
      id: "9007199254740993",
      rate: "1.234",
      clicked: "0",
      fixed: "1.234",
      usual: "1.234",
      total: "0.3",
    },
  ]);
});

async function withOptions(
  t: TestContext,
  match: object,
  csv = "sku,name,region\nB,Bike,north\nS,Skis,north\nK,Kayak,south\nX,,o'hare\n",
) {
  const columns = {
    region: "form",
    product: { options: { table: "sales.products", value: "sku", label: "name", match } },
  };
  const hub = await startHub(t, { table: "region:STRING product:STRING", action: { columns, triggers: "lookml" } });
  await hub.bigquery.loadCsv("sales.products", csv);
  return {
    ...hub,
    queries: () => hub.bigquery.restCalls.filter(({ method }) => method === "POST").map(({ body }) => body as any),
  };
}

test("options from a table follow another field, and are checked again on execute", async (t) => {
  const hub = await withOptions(t, { region: "form.region" });
  const empty = byName(await hub.form());
  assert.deepEqual([empty.region.interactive, empty.product.type, empty.product.options], [true, "select", [NONE]]);
  const north = byName(await hub.form({}, { region: "north", product: "K" }));
  assert.deepEqual(
    [north.region.default, north.product.default, north.product.options],
    ["north", undefined, [NONE, { name: "B", label: "Bike" }, { name: "S", label: "Skis" }]],
  );
  for (const region of ["north", "", "' OR TRUE --"])
    await hub.refused(
      await hub.submit({ region, product: "K" }),
      /Product: This is not one of the options for this Region/,
    );
  succeeded(await hub.submit({ region: "o'hare", product: "X" }));
  for (const { query } of hub.queries()) assert.doesNotMatch(query, /north|hare|TRUE/);
});

test("options follow a user attribute or the clicked cell, each with its own cache entry", async (t) => {
  for (const [source, key] of [
    ["user.region", "region"],
    ["cell", "value"],
  ] as const) {
    const hub = await withOptions(t, { region: source });
    assert.deepEqual(choices((await hub.form({ [key]: "north" }))[1]), ["B", "S"]);
    assert.deepEqual(choices((await hub.form({ [key]: "south" }))[1]), ["K"]);
    await hub.refused(await hub.submit({ product: "B" }, { [key]: "south" }), /not one of the options/);
    assert.equal((await hub.submit({ product: "B" })).success, false);
  }
});

test("options are cached for 30 seconds, yet a new one is accepted at once", async (t) => {
  const hub = await withOptions(t, {});
  await Promise.all([hub.form(), hub.form()]);
  succeeded(await hub.submit({ product: "B" }));
  assert.equal(hub.queries().length, 1);
  await hub.bigquery.loadCsv("sales.products", "sku,name\nN,New\n");
  succeeded(await hub.submit({ product: "N" }));
  hub.clock.advance(30_000);
  assert.deepEqual(choices((await hub.form())[1]), ["N"]);
});

test("unfinished, paged and briefly failing queries are seen through", async (t) => {
  const hub = await withOptions(t, {});
  Object.assign(hub.faults, { unfinishedReplies: 3, pageSize: 1 });
  hub.faults.addRest({ method: "GET", status: 403, reason: "rateLimitExceeded" });
  assert.deepEqual(choices((await hub.form())[1]), ["B", "K", "S", "X"]);
});

test("past 1,000 options the field is a text box, and the value is still checked", async (t) => {
  const hub = await withOptions(
    t,
    {},
    `sku,name\n${Array.from({ length: 1500 }, (_, n) => `P${1000 + n},N${1000 + n}`).join("\n")}`,
  );
  const [, product] = await hub.form();
  assert.deepEqual(
    [product.type, product.description],
    ["string", "There are too many options to list, so type the value or its label."],
  );
  await hub.refused(await hub.submit({ product: "P2500" }), /not one of the options/);
  succeeded(await hub.submit({ product: "P2499" }));
});

test("options that cannot be read let nothing through", async (t) => {
  const hub = await withOptions(t, {});
  hub.faults.addRest({ method: "POST", status: 403, reason: "accessDenied", times: Infinity });
  assert.match((await hub.form()).error, /sales\.products.*bigquery\.jobs\.create/);
  await hub.refused(await hub.submit({ product: "B" }), /sales\.products/);
});

test("allow holds on form and execute", async (t) => {
  const allow = { email: ["*@example.com"], role: ["editor", "a.*"], team: "*" };
  const hub = await startHub(t, { table: "n:INT64", action: { allow } });
  const user = { email: "Ana@EXAMPLE.com", role: "editor", team: "x" };
  const changes = [
    { email: "ana@example.com.example.org" },
    { email: "ana@examplexcom" },
    { role: "Editor" },
    { role: "admin" },
    { team: "" },
    { team: null },
    { email: undefined },
  ];
  for (const change of changes) {
    assert.match((await hub.form({ ...user, ...change })).error, /not allowed|user attribute/);
    await hub.refused(await hub.submit({ n: "1" }, { ...user, ...change }), /not allowed|user attribute/);
  }
  assert.equal((await hub.form(user)).length, 1);
  succeeded(await hub.submit({ n: "1" }, user));
});

test("a check gets typed values, and can refuse with field errors", async (t) => {
  const seen: unknown[] = [];
  const check = async (row: any, { params }: any) => {
    seen.push({ ...row, ...params });
    if (row.n === 13) throw new Error("Secret 13");
    return row.n === 0 ? "The books are closed" : { n: row.n > 10 ? "At most ten." : undefined };
  };
  const hub = await startHub(t, { table: "n:INT64 price:NUMERIC day:DATE ok:BOOL", checks: { "add-entry": check } });
  const reply = await hub.submit(
    { n: "11", price: "1,5", day: "4 March 2031", ok: "no" },
    { email: "ana@example.com" },
  );
  assert.deepEqual(seen, [{ n: 11, price: "1.5", day: "2031-03-04", ok: false, email: "ana@example.com" }]);
  assert.deepEqual(reply.validation_errors, { n: "At most ten." });
  await hub.refused(await hub.submit({ n: "0" }), /^Nothing was saved\. The books are closed\.$/);
  await hub.refused(await hub.submit({ n: "13" }), /unexpected error/);
  assert.doesNotMatch(JSON.stringify(hub.logs), /Secret/);
  succeeded(await hub.submit({ n: "1" }));
  await assert.rejects(startHub(t, { bigquery: hub.bigquery, checks: { unknown: check } }), /no action "unknown"/);
});

test("a check that never finishes refuses the row", async (t) => {
  const stuck = () => new Promise<undefined>(() => setImmediate(() => hub.clock.advance(10_000)));
  const hub = await startHub(t, { table: "n:INT64", checks: { "add-entry": stuck } });
  await hub.refused(await hub.submit({ n: "1" }), /did not finish in 10 seconds/);
});

test("a check's answer is never taken for yes unless it is nothing", async (t) => {
  const answers: any[] = [new Error("Closed"), false, new Map([["n", "No"]])];
  const hub = await startHub(t, { table: "n:INT64", checks: { "add-entry": () => answers.shift() } });
  for (const words of [/Closed/, /must return nothing/, /must return nothing/])
    await hub.refused(await hub.submit({ n: "1" }), words);
});
