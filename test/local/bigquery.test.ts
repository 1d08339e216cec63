import assert from "node:assert/strict";
import { once } from "node:events";
import { join } from "node:path";
import { type TestContext, test } from "node:test";
import { Client, credentials, Metadata, status } from "@grpc/grpc-js";
import { messageType, STORAGE_ERROR_TRAILER, WRITE_SERVICE } from "../../src/bigquery/rows/protocol";
import { LocalBigQuery } from "../../src/local/bigquery";
import { Database } from "../../src/local/bigquery/storage/database";
import { googleClient } from "../support/google-client";
import { fields, post, primaryKey, startBigQuery, startHub, succeeded, tempFolder } from "../support/hub";

const STREAM = "projects/local/datasets/sales/tables/entries/streams/_default";

test("the same values, written by Google's client and by the hub, read back equal", async (t) => {
  const table = [
    ...fields(
      "i:INT64 f:FLOAT64 n:NUMERIC big:BIGNUMERIC b:BOOL s:STRING bytes:BYTES d:DATE t:TIME dt:DATETIME ts:TIMESTAMP j:JSON g:GEOGRAPHY list:INT64[] größe:STRING",
    ),
    { name: "part", type: "STRUCT", fields: fields("sku:STRING n:INT64") },
    { name: "span", type: "RANGE", rangeElementType: { type: "DATE" } },
  ];
  const hub = await startHub(t, { table });
  const texts = {
    i: "9007199254740993",
    n: "-12.4",
    big: `0.${"1".repeat(38)}`,
    s: "Blåbær",
    t: "09:05:00.250000",
    j: '{"a":1}',
    g: "POINT(1 2)",
    größe: "XL",
  };
  const google = await googleClient(t, hub.bigquery).open("entries");
  const [day, moment] = [new Date("2023-01-01Z"), new Date("2022-02-06T07:24:47.840Z")];
  const native = {
    f: 0,
    b: false,
    bytes: Buffer.from([0, 255]),
    d: day,
    dt: moment,
    ts: moment,
    list: [0, -1],
    part: { sku: "A", n: 2 },
    span: { start: day },
  };
  assert.deepEqual((await google.append([{ ...texts, ...native }])).rowErrors, []);
  const at = "2022-02-06 07:24:47.84";
  succeeded(
    await hub.submit({
      ...texts,
      f: "0",
      b: "no",
      bytes: "AP8=",
      d: "2023-01-01",
      dt: at,
      ts: at,
      list: "[0,-1]",
      part: '{"sku":"A","n":2}',
      span: "[2023-01-01, UNBOUNDED)",
    }),
  );
  const [theirs, ours] = await hub.rows();
  assert.deepEqual(ours, theirs);
  assert.deepEqual([theirs.i, theirs.d, theirs.ts], ["9007199254740993", "2023-01-01", "2022-02-06T07:24:47.840000Z"]);
});

test("Google's client finds pending streams, offsets and row errors as the service has them", async (t) => {
  const bigquery = await startBigQuery(t, { "sales.entries": [{ name: "s", type: "STRING", maxLength: "2" }] });
  const stream = await googleClient(t, bigquery).open("entries", "PENDING");
  const refused = await stream.append([{ s: "ok" }, { s: "too long" }], 0);
  assert.deepEqual(
    [refused.error?.code, refused.rowErrors?.map(({ index }) => Number(index))],
    [status.INVALID_ARGUMENT, [1]],
  );
  await stream.append([{ s: "a" }, { s: "b" }], 0);
  assert.equal((await stream.append([{ s: "b" }], 1)).error?.code, status.ALREADY_EXISTS);
  assert.equal((await stream.append([{ s: "d" }], 3)).error?.code, status.OUT_OF_RANGE);
  assert.equal((await stream.commit()).streamErrors?.[0]?.code, "INVALID_STREAM_STATE");
  assert.deepEqual([Number((await stream.finalize())?.rowCount), await bigquery.rows("sales.entries")], [2, []]);
  assert.ok((await stream.commit()).commitTime);
  assert.equal((await stream.commit()).streamErrors?.[0]?.code, "STREAM_ALREADY_COMMITTED");
  assert.deepEqual(await bigquery.rows("sales.entries"), [{ s: "a" }, { s: "b" }]);
});

/** Sends hand-made requests on one call. Gives each reply's error code, then the status that ends the call. */
async function rawCall(
  t: TestContext,
  bigquery: LocalBigQuery,
  requests: object[],
  routing = `write_stream=${STREAM}`,
) {
  const client = new Client(bigquery.grpcHost, credentials.createInsecure());
  t.after(() => client.close());
  const metadata = new Metadata();
  metadata.set("x-goog-request-params", routing);
  const encode = (request: object) => Buffer.from(messageType("AppendRowsRequest").encode(request).finish());
  const call = client.makeBidiStreamRequest(
    `/${WRITE_SERVICE}/AppendRows`,
    encode,
    (bytes) => messageType("AppendRowsResponse").decode(bytes) as any,
    metadata,
  );
  const replies: number[] = [];
  call.on("data", (reply) => replies.push(reply.error?.code ?? 0)).on("error", () => {});
  for (const request of requests) call.write(request);
  call.end();
  const ended: any = await new Promise((resolve) => call.on("status", resolve));
  if (ended.code === 0 && !call.readableEnded) await once(call, "end");
  const [trailer] = ended.metadata.get(STORAGE_ERROR_TRAILER);
  return {
    replies,
    end: ended.code,
    storageError: trailer && (messageType("StorageError").decode(trailer) as any).code,
  };
}

/** A request whose descriptor has these string fields, and whose rows list their values. */
function strings(names: string[], rows: string[][], more = {}) {
  const field = names.map((name, index) => ({ name, number: index + 1, label: 1, type: 9 }));
  const serializedRows = rows.map((row) =>
    Buffer.concat(row.map((text, index) => Buffer.from([index * 8 + 10, text.length, ...Buffer.from(text)]))),
  );
  return {
    writeStream: STREAM,
    protoRows: { writerSchema: { protoDescriptor: { name: "R", field } }, rows: { serializedRows } },
    ...more,
  };
}

test("it refuses what the service refuses, in the same place", async (t) => {
  const bigquery = await startBigQuery(t, { "sales.entries": "s:STRING! n:INT64 day:DATE" });
  const good = strings(["s"], [["x"]]);
  const outcome = async (...call: [object[], string?]) => Object.values(await rawCall(t, bigquery, ...call));
  assert.deepEqual(await outcome([good], ""), [[], status.NOT_FOUND, undefined]);
  assert.deepEqual(await outcome([strings(["s", "other"], [["x"]])]), [[], status.INVALID_ARGUMENT, 7]);
  assert.deepEqual(await outcome([strings(["s", "n"], [["x", "1"]])]), [[], status.INVALID_ARGUMENT, undefined]);
  assert.deepEqual(await outcome([{ ...good, traceId: "x".repeat(10_485_760) }]), [
    [],
    status.INVALID_ARGUMENT,
    undefined,
  ]);
  assert.deepEqual(await outcome([strings(["s", "_CHANGE_TYPE"], [["x", "UPSERT"]])]), [
    [],
    status.INVALID_ARGUMENT,
    undefined,
  ]);
  const inStream = [[], [[]], [["x"], ["x", "2031-02-30"]]].map((rows) => strings(["s", "day"], rows));
  assert.deepEqual(await outcome([...inStream, { ...good, offset: { value: 0 } }]), [
    [3, 3, 3, 3],
    status.OK,
    undefined,
  ]);
  assert.deepEqual(await bigquery.rows("sales.entries"), []);
  await bigquery.dropTable("sales.entries");
  assert.deepEqual(await outcome([good]), [[], status.PERMISSION_DENIED, undefined]);
});

test("the greater sequence number wins, and changes share no call with inserts", async (t) => {
  const bigquery = await startBigQuery(t);
  await bigquery.putTable("sales.entries", fields("k:STRING v:STRING"), primaryKey("k"));
  const change = (...row: string[]) => strings(["k", "v", "_CHANGE_TYPE", "_CHANGE_SEQUENCE_NUMBER"], [row]);
  const changes = [
    change("a", "new", "UPSERT", "10/0"),
    change("a", "old", "UPSERT", "F/FF"),
    change("b", "", "DELETE", "2"),
    change("b", "late", "UPSERT", "1"),
  ];
  assert.equal((await rawCall(t, bigquery, [...changes, change("c", "plain")])).end, status.INVALID_ARGUMENT);
  assert.deepEqual(await bigquery.rows("sales.entries"), [{ k: "a", v: "new" }]);
});

test("tables and rows outlive a restart", async (t) => {
  const path = join(tempFolder(t), "bigquery.duckdb");
  const first = await LocalBigQuery.start({ path });
  await first.loadCsv("sales.entries", 'code;size:NUMERIC\n01;1.5\n"a;b";\n');
  await first.close();
  const second = await LocalBigQuery.start({ path });
  const rows = await second.rows("sales.entries").finally(() => second.close());
  assert.deepEqual(rows, [
    { code: "01", size: "1.5" },
    { code: "a;b", size: null },
  ]);
});

test("a query can neither change anything nor read a file", async (t) => {
  const bigquery = await startBigQuery(t, { "sales.entries": "n:INT64" });
  for (const query of [
    "DROP TABLE resources",
    "SELECT 1; DROP TABLE resources",
    `SELECT * FROM read_text('${__filename}')`,
  ]) {
    assert.equal(
      (await post(`${bigquery.restUrl}/bigquery/v2/projects/local/queries`, { query, useLegacySql: false })).status,
      400,
      query,
    );
  }
});

test("a file from a newer version is refused, not changed", async (t) => {
  const path = join(tempFolder(t), "bigquery.duckdb");
  const database = await Database.open(path);
  await database.use((connection) => connection.run("UPDATE format SET version = 2"));
  await database.close();
  await assert.rejects(LocalBigQuery.start({ path }), /made by a newer looker-writeback/);
});

test("a CSV file reads the same as spreadsheets and people write it, or says what is wrong", async (t) => {
  const bigquery = await startBigQuery(t);
  const texts = [
    "a,b\n1,x y\n2,\n",
    "a, b\n1, x y\n  \n2\n,\n",
    "a,b,\n1,x y,\n2,,\n",
    "sep=;\na;b\n1;x y\n2;",
    'a\tb\n1\t"x y"\n2\t\n',
  ];
  for (const text of texts) {
    await bigquery.loadCsv("sales.entries", text);
    assert.deepEqual(
      await bigquery.rows("sales.entries"),
      [
        { a: "1", b: "x y" },
        { a: "2", b: null },
      ],
      text,
    );
  }
  await bigquery.loadCsv("sales.entries", "a\tb\tc\n\t\tx\n");
  assert.deepEqual(await bigquery.rows("sales.entries"), [{ a: null, b: null, c: "x" }]);
  await bigquery.loadCsv("sales.entries", '"x:NUMERIC(10,2)",tags:ARRAY<STRING>\n1.5,');
  assert.deepEqual(await bigquery.rows("sales.entries"), [{ x: "1.5", tags: [] }]);
  await assert.rejects(bigquery.loadCsv("sales.entries", "x:NUMERIC(10,2)"), /in quotes/);
  await assert.rejects(
    bigquery.loadCsv("sales.entries", "a:INT64\n1\nfew"),
    /Line 3: "few" under a:INT64: Enter a number/,
  );
});
