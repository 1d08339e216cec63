import assert from "node:assert/strict";
import { test } from "node:test";
import { status } from "@grpc/grpc-js";
import type { Fault } from "../../../src/local/bigquery/faults";
import { gate, until } from "../../support/clock";
import { fields, primaryKey, startHub, succeeded } from "../../support/hub";
import { liteStream, pushed, startEachHub } from "../../support/looker";

const TABLE = "n:INT64 s:STRING";
const REJECTS = {
  "sales.rejects": "rejected_at:TIMESTAMP write_id:STRING action:STRING row_number:INT64 reason:STRING row:JSON",
};
const numbers = (count: number) => Array.from({ length: count }, (_, index) => index + 1);
/** A kilobyte a row, so that a thousand rows take several requests. */
const wide = (values: unknown[]) =>
  liteStream(
    { "t.n": "number", "t.s": "string" },
    values.map((n) => [n, "x".repeat(1000)]),
  );
const stored = async (hub: any) => (await hub.rows()).map(({ n }: any) => n);

test("readers see nothing until the commit, and then everything", async (t) => {
  const hub = await startEachHub(t, { table: TABLE });
  const [asked, commit] = [gate(), gate()];
  hub.faults.add({ method: "BatchCommitWriteStreams", kind: "hold", until: commit.opened, onHit: asked.open });
  const reply = hub.download(wide(numbers(1000)));
  await asked.opened;
  assert.deepEqual(await hub.rows(), []);
  commit.open();
  assert.equal((await reply).message, "Saved 1,000 rows.");
  assert.deepEqual(await stored(hub), numbers(1000));
  assert.ok((hub.calls()[0]?.requests.length ?? 0) > 5);
});

test("a slow BigQuery holds back the download", async (t) => {
  const hub = await startEachHub(t, { table: TABLE });
  const [stuck, released] = [gate(), gate()];
  hub.faults.add({ kind: "end", code: status.PERMISSION_DENIED, until: released.opened, onHit: stuck.open });
  const block = `${Array(1000).fill(JSON.stringify({ s: "x".repeat(1000) }))},`;
  let megabytes = 0;
  const reply = hub.download(async (response) => {
    response.write("[");
    while (megabytes < 200 && !(await new Promise((resolve) => response.write(block, resolve)))) megabytes++;
  });
  await stuck.opened;
  for (let turn = 0; turn < 100; turn++) await hub.form();
  assert.ok(megabytes < 30, `${megabytes} MB were taken`);
  released.open();
  await hub.refused(await reply, /^Nothing was saved/);
});

const LOST: Record<string, Fault[]> = {
  "append replies": [{ kind: "end", afterStoring: true, skip: 2, times: 3 }],
  "an append": [{ kind: "end", skip: 1 }],
  "a request refused for quota": [{ kind: "reply", code: status.RESOURCE_EXHAUSTED, skip: 3 }],
  "the reply that names the stream": [{ method: "CreateWriteStream", kind: "end", afterStoring: true }],
  "the finalize reply": [{ method: "FinalizeWriteStream", kind: "end", afterStoring: true }],
  "the commit reply": [{ method: "BatchCommitWriteStreams", kind: "end", afterStoring: true }],
  "a commit under status OK": [{ method: "BatchCommitWriteStreams", kind: "reply" }],
};
for (const [what, faults] of Object.entries(LOST)) {
  test(`losing ${what} neither duplicates nor loses a row`, async (t) => {
    const hub = await startEachHub(t, { table: TABLE });
    for (const fault of faults) hub.faults.add(fault);
    succeeded(await hub.download(wide(numbers(1000))));
    assert.deepEqual(await stored(hub), numbers(1000));
  });
}

test("a commit that fails, or is never confirmed, is no success", async (t) => {
  const hub = await startEachHub(t, { table: TABLE });
  hub.faults.add({ method: "BatchCommitWriteStreams", kind: "reply", storageError: 5, message: "Wrong state" });
  await hub.refused(await hub.download(wide([1])), /^Nothing was saved.*Wrong state/);
  hub.faults.add({ method: "BatchCommitWriteStreams", kind: "end", times: Infinity });
  await hub.refused(await hub.download(wide([1])), /^Either all the rows were saved or none/);
});

test("a row count that differs from what was sent stops the commit", async (t) => {
  const hub = await startEachHub(t, { table: TABLE });
  hub.bigquery.streams.named = ((named) => (name: string) => {
    const stream = named(name);
    return hub.calls("FinalizeWriteStream").length > 0 ? { ...stream, length: 1 } : stream;
  })(hub.bigquery.streams.named.bind(hub.bigquery.streams));
  await hub.refused(await hub.download(wide([1, 2])), /counted 1 rows where 2 were sent/);
});

test("bad rows refuse the send, and the first few are named by row, column and value", async (t) => {
  const hub = await startEachHub(t, { table: TABLE });
  const reply = await hub.download(wide([...numbers(500), "12.5K", 1.5, "<a href='x'>$1,204</a>", "", "a", "b", "c"]));
  await hub.refused(
    reply,
    /^Nothing was saved\. Row 501: n is "12\.5K": This looks formatted\. Send unformatted.* Row 502: n is "1\.5".* Row 505:.* There are more/,
  );
  hub.faults.refuseRow = (values) => (values.get("n") === 700n ? "No good" : undefined);
  await hub.refused(
    await hub.download(wide(numbers(1000))),
    /Row 700: BigQuery refused it for sales\.entries: No good/,
  );
  await hub.refused(await hub.execute(pushed([{ s: "x".repeat(10_000_000) }])), /Row 1: It is too large/);
});

for (const write of ["append", "upsert"]) {
  test(`with rejects, an ${write}'s good rows land, and the hub's and BigQuery's refusals are kept`, async (t) => {
    const hub = await startEachHub(t, {
      table: TABLE,
      key: ["n"],
      tables: REJECTS,
      action: { rejects: "sales.rejects", write, key: "n" },
    });
    Object.assign(hub.faults, {
      firstRowErrorOnly: true,
      refuseRow: (values: any) => ([2n, 3n, 900n].includes(values.get("n")) ? "No good" : undefined),
    });
    const reply = await hub.download(wide([...numbers(999), "lots"]));
    assert.equal(reply.message, "Saved 996 rows. The rejects table holds 4 bad rows.");
    assert.deepEqual(
      await stored(hub),
      numbers(999).filter((n) => ![2, 3, 900].includes(n)),
    );
    const rejects = (await hub.rows("sales.rejects")).sort((one, other) => one.row_number - other.row_number);
    assert.deepEqual(
      rejects.map(({ row_number, row }) => [row_number, JSON.parse(row)["t.n"]]),
      [
        [2, 2],
        [3, 3],
        [900, 900],
        [1000, "lots"],
      ],
    );
    assert.deepEqual(
      [rejects[3].action, rejects[3].rejected_at, rejects[3].reason],
      ["load-entries", "2031-03-04T09:05:00Z", 'n is "lots": This is not a number.'],
    );
  });
}

test("the send fails if the rejects cannot be stored, or no row is good", async (t) => {
  const hub = await startEachHub(t, { table: TABLE, tables: REJECTS, action: { rejects: "sales.rejects" } });
  hub.faults.add({
    method: "BatchCommitWriteStreams",
    table: "sales.rejects",
    kind: "end",
    code: status.PERMISSION_DENIED,
  });
  await hub.refused(await hub.download(wide([1, "lots"])), /^Nothing was saved\. sales\.rejects/);
  await hub.refused(
    await hub.download(wide(["lots"])),
    /^Nothing was saved to sales\.entries\. sales\.rejects holds 1 bad row\. Row 1/,
  );
});

test("a field goes to the column that names it, else view_field, else field", async (t) => {
  const columns = {
    buyer: "field.users.email",
    origin: { value: "looker" },
    label: { required: true },
    rows: "row_count",
  };
  const hub = await startEachHub(t, {
    table: "buyer:STRING Orders_Total:INT64 total:INT64 origin:STRING label:STRING rows:INT64",
    action: { columns },
  });
  const row = { "users.email": "ana@example.com", "orders.total": 1, "items.total": 2 };
  const send = (more: object, form: object = { label: "March" }) =>
    hub.execute(pushed([{ ...row, ...more }], {}, form));
  await hub.refused(
    await send({ "t.colour": "red", "t.origin": "x", _CHANGE_TYPE: "DELETE" }),
    /no column for t\.colour, t\.origin and _CHANGE_TYPE/,
  );
  await hub.refused(await send({ "tax.total": 3 }), /Both items\.total and tax\.total would fill the column total/);
  await hub.refused(await send({ "users.email": undefined }), /no field users\.email/);
  await hub.refused(await hub.download("[]"), /Label: A value is required/);
  assert.deepEqual([hub.calls(), hub.looker.requests], [[], []]);
  assert.deepEqual(
    (await hub.form()).map(({ name }: any) => name),
    ["label"],
  );
  succeeded(await send({}));
  assert.deepEqual(await hub.rows(), [
    { buyer: "ana@example.com", Orders_Total: 1, total: 2, origin: "looker", label: "March", rows: 1 },
  ]);
});

test("extra_fields: ignore, rules, options and checks apply to each row", async (t) => {
  const columns = {
    n: { from: "field.t.n", min: 1 },
    s: { from: "field.t.s", options: { table: "sales.codes", value: "code" } },
  };
  const checks = { "load-entries": ({ n }: any) => (n === 13 ? { n: "Unlucky" } : undefined) };
  const hub = await startEachHub(t, { table: TABLE, action: { extra_fields: "ignore", columns }, checks });
  await hub.bigquery.loadCsv("sales.codes", "code\nA\n");
  const send = (...rows: unknown[][]) =>
    hub.download(liteStream({ "t.n": "number", "t.s": "string", "t.extra": "string" }, rows));
  await hub.refused(
    await send([0, "A", 1], [1, "B", 1], [13, "A", 1]),
    /Row 1: .*at least 1.* Row 2: s is "B".*options.* Row 3: n is "13": Unlucky/,
  );
  succeeded(await send([1, "A", 1]));
});

const UPSERT = { table: TABLE, key: ["n"], action: { write: "upsert", key: "n" } };

test("within a send a key's last row wins, and a delete takes only the key", async (t) => {
  const hub = await startEachHub(t, UPSERT);
  succeeded(await hub.execute(pushed(numbers(40).map((index) => ({ n: index % 2, s: `row ${index}` })))));
  const remover = await startHub(t, { bigquery: hub.bigquery, action: { rows: "each", write: "delete", key: "n" } });
  remover.clock.advance(1);
  succeeded(await remover.execute(pushed([{ n: 1, s: "whatever" }])));
  assert.deepEqual(await hub.rows(), [{ n: 0, s: "row 40" }]);
  assert.deepEqual(hub.calls("CreateWriteStream"), []);
});

test("changes are all checked before any is sent, up to a limit", async (t) => {
  const hub = await startEachHub(t, UPSERT);
  await hub.refused(await hub.download(wide([...numbers(1000), null])), /Row 1001: n is null: A value is required/);
  await hub.refused(await hub.execute(pushed([{ n: 1 }])), /would blank s/);
  await hub.refused(await hub.execute(pushed(numbers(100_001).map((n) => ({ n, s: "" })))), /at most 100,000 rows/);
  assert.deepEqual(hub.calls(), []);
});

test("if BigQuery fails midway through changes, the reply says how many landed", async (t) => {
  const hub = await startEachHub(t, UPSERT);
  hub.faults.add({ kind: "end", code: status.PERMISSION_DENIED, skip: 2 });
  const { success, message } = await hub.download(wide(numbers(1000)));
  const landed = await hub.bigquery.count("sales.entries");
  assert.ok(!success && landed > 0);
  assert.ok(message.startsWith(`${landed} of 1,000 rows landed, and perhaps more. Sending again is safe.`), message);
  succeeded(await hub.download(wide(numbers(1000))));
  assert.deepEqual(await stored(hub), numbers(1000));
});

test("a seventeenth send at once is told to try again", async (t) => {
  const hub = await startEachHub(t, { table: TABLE });
  const looker = gate();
  const sends = numbers(16).map(() => hub.download((response) => looker.opened.then(() => response.end("[]"))));
  await until(() => hub.looker.requests.length === 16);
  await hub.refused(await hub.download(wide([1])), /busy.*Try again/);
  looker.open();
  (await Promise.all(sends)).forEach(succeeded);
});

const GROW = { action: { schema: "grow", columns: { at: "now" } }, tables: { "sales.other": "n:INT64" } };
const columnsOf = (hub: any, id = "sales.entries") =>
  hub.bigquery
    .resource(id)
    .schema.fields.map(({ name, type }: any) => `${name}:${type}`)
    .join(" ");

test("grow creates the table from Looker's types, and waits out the service's lag", async (t) => {
  const hub = await startEachHub(t, {
    ...GROW,
    action: { ...GROW.action, partition_by: "at", rejects: "sales.rejects" },
  });
  hub.faults.schemaLag = 4;
  const types = {
    "o.id": "count",
    "o.total": "sum",
    "o.paid": "yesno",
    "o.week": "date_week",
    "o.at": "date_time",
    "o.zip": "zipcode",
    "o.month": "date_month_name",
  };
  const row = [1, 0.1, "Yes", "2031-03-03", "2031-03-04 09:05:00", "0150", "March"];
  assert.equal(
    (await hub.download(liteStream(types, [row, ["bad", ...row.slice(1)]]))).message,
    "Saved 1 row. The rejects table holds 1 bad row.",
  );
  assert.equal(
    columnsOf(hub),
    "at:TIMESTAMP o_id:INTEGER o_total:BIGNUMERIC o_paid:BOOLEAN o_week:DATE o_at:TIMESTAMP o_zip:STRING o_month:STRING",
  );
  assert.deepEqual(hub.bigquery.resource("sales.entries")?.timePartitioning, { type: "DAY", field: "at" });
  succeeded(await hub.download(liteStream({ "o.new": "string" }, [["x"]])));
  assert.deepEqual(
    (await hub.rows()).map(({ o_zip, o_new }) => [o_zip, o_new]),
    [
      ["0150", null],
      [null, "x"],
    ],
  );
});

test("grow keeps all that the table has, and adds only nullable columns", async (t) => {
  const hub = await startEachHub(t, GROW);
  const own = [
    { name: "n", type: "STRING", mode: "REQUIRED", description: "Mine", policyTags: { names: ["tag"] } },
    ...fields("unused:DATE"),
  ];
  await hub.bigquery.putTable("sales.entries", own, { description: "Kept", labels: { team: "x" } });
  succeeded(await hub.download(liteStream({ "t.n": "number", "t.s": "string" }, [[1, "x"]])));
  const { schema, description, labels } = hub.bigquery.resource("sales.entries") as any;
  assert.deepEqual(
    [schema.fields, description, labels],
    [[...own, ...fields("at:TIMESTAMP t_s:STRING")], "Kept", { team: "x" }],
  );
});

test("two instances that race to create and extend a table both land", async (t) => {
  const hub = await startEachHub(t, GROW);
  const other = await startHub(t, { bigquery: hub.bigquery, action: { rows: "each", ...GROW.action } });
  const send = (to: typeof other, name: string) => to.execute(pushed(liteStream({ [name]: "string" }, [[name]])));
  hub.faults.addRest({ method: "POST", before: () => send(other, "b") });
  hub.faults.addRest({ method: "PATCH", before: () => send(other, "c") });
  succeeded(await send(hub, "a"));
  assert.deepEqual(
    [columnsOf(hub), await hub.bigquery.count("sales.entries")],
    ["at:TIMESTAMP b:STRING c:STRING a:STRING", 3],
  );
});

test("grow makes nothing for a send that it refuses", async (t) => {
  const hub = await startEachHub(t, GROW);
  await hub.refused(await hub.execute(pushed([{ "t.n": 1 }])), /does not give the type of t\.n/);
  await hub.refused(
    await hub.download(liteStream({ "a.b_c": "string", "a_b.c": "string" }, [["x", "y"]])),
    /Both a\.b_c and a_b\.c/,
  );
  assert.equal(hub.bigquery.resource("sales.entries"), undefined);
});

test("a row that BigQuery refuses is kept as Looker sent it", async (t) => {
  const hub = await startEachHub(t, {
    table: TABLE,
    tables: REJECTS,
    action: { rejects: "sales.rejects", extra_fields: "ignore" },
  });
  hub.faults.refuseRow = (values) => (values.get("s") ? "No good" : undefined);
  const row = '{"n":9007199254740993,"s":"null 🫐","list":[1.10,true],"none":null}';
  succeeded(await hub.execute(pushed(`[${row},{"n":1}]`)));
  assert.equal((await hub.rows("sales.rejects"))[0].row, row);
});

for (const write of ["append", "upsert"]) {
  const setup = { table: TABLE, key: ["n"], tables: REJECTS, action: { rejects: "sales.rejects", write, key: "n" } };

  test(`an ${write}'s rejects take one stream, and bad rows that are named one by one cost little each`, async (t) => {
    const hub = await startEachHub(t, setup);
    const isBad = (n: unknown) => Number(n) % 1000 < 40;
    Object.assign(hub.faults, {
      firstRowErrorOnly: true,
      refuseRow: (values: any) => (isBad(values.get("n")) ? "No good" : undefined),
    });
    hub.faults.add({ table: "sales.entries", kind: "end", skip: 3 });
    hub.faults.add({ table: "sales.entries", kind: "end", afterStoring: true, skip: 42, times: 3 });
    const reply = await hub.execute(pushed([...numbers(1999), "lots"].map((n) => ({ n, s: "x".repeat(100) }))));
    assert.equal(reply.message, "Saved 1,920 rows. The rejects table holds 80 bad rows.");
    assert.deepEqual(
      (await stored(hub)).sort((one: number, other: number) => one - other),
      numbers(1999).filter((n) => !isBad(n)),
    );
    assert.equal(hub.calls("CreateWriteStream").filter(({ table }) => table === "local.sales.rejects").length, 1);
    const sent = hub
      .calls()
      .flatMap(({ requests }) => requests)
      .reduce((sum, rows) => sum + rows);
    assert.ok(sent < 15_000, `${sent} rows were sent`);
  });

  test(`an ${write} says so when its rejects' commit is in doubt`, async (t) => {
    const hub = await startEachHub(t, setup);
    hub.faults.add({ method: "BatchCommitWriteStreams", table: "sales.rejects", kind: "end", times: Infinity });
    const { message } = await hub.download(wide([1, "lots"]));
    const own =
      write === "append" ? "Nothing was saved to sales.entries." : "1 of 1 row landed. Sending again is safe.";
    assert.ok(
      message.startsWith(`${own} sales.rejects may hold 1 bad row. BigQuery is not available for sales.rejects`),
      message,
    );
  });

  test(`an ${write} changes nothing if the rejects table refuses its rows`, async (t) => {
    const hub = await startEachHub(t, setup);
    hub.faults.add({ table: "sales.rejects", kind: "end", code: status.PERMISSION_DENIED });
    await hub.refused(await hub.download(wide([1, "lots"])), /^Nothing was saved\. sales\.rejects/);
  });

  test(`an ${write} is refused if a column is retyped while its result is read`, async (t) => {
    const hub = await startEachHub(t, { ...setup, table: "n:INT64 s:DATE" });
    const reply = await hub.download(async (response) => {
      await hub.bigquery.putTable("sales.entries", fields("n:INT64"), primaryKey("n"));
      await hub.bigquery.putTable("sales.entries", fields("n:INT64 s:TIMESTAMP"), primaryKey("n"));
      response.end('[{"n":1,"s":"2031-03-04"}]');
    });
    await hub.refused(reply, /^Nothing was saved\. The columns of sales\.entries have changed: s has another type now/);
  });
}

test("a row too large for the rejects table is cut short there", async (t) => {
  const hub = await startEachHub(t, { table: TABLE, tables: REJECTS, action: { rejects: "sales.rejects" } });
  succeeded(
    await hub.execute(
      pushed([
        { n: 1, s: "" },
        { n: 2, s: "x".repeat(10_000_000) },
      ]),
    ),
  );
  const [{ row, reason }] = await hub.rows("sales.rejects");
  assert.match(reason, /^It is too large.* cut short\.$/);
  assert.match(row, /^{"n":2,"s":"x{1000,}…"}$/);
  assert.deepEqual(await stored(hub), [1]);
});

test("a stream that holds rows which were never sent, or that is gone, is not committed", async (t) => {
  const hub = await startEachHub(t, { table: TABLE });
  hub.faults.add({ kind: "reply", code: status.ALREADY_EXISTS });
  await hub.refused(await hub.download(wide([1])), /^Nothing was saved.*ALREADY_EXISTS/);
  hub.faults.add({ method: "FinalizeWriteStream", kind: "hold", onHit: () => hub.bigquery.streams.expireAll() });
  await hub.refused(await hub.download(wide([1])), /^Nothing was saved.*The stream is gone/);
  assert.deepEqual(hub.calls("BatchCommitWriteStreams"), []);
});

test("appends that go unanswered before the commit leave no doubt", async (t) => {
  const hub = await startEachHub(t, { table: TABLE });
  hub.faults.add({ kind: "end", times: Infinity });
  await hub.refused(await hub.download(wide([1])), /^Nothing was saved\. BigQuery is not available/);
});
