// A process that answers as BigQuery would, after fixed delays. The local BigQuery works out each query's reply in a
// rehearsal, and the reply is played back afterwards, so that the engine's own time is not counted as the hub's.
const { once } = require("node:events");
const { createServer } = require("node:http");
const { text } = require("node:stream/consumers");
const { setTimeout: sleep } = require("node:timers/promises");
const grpc = require("@grpc/grpc-js");
const { BigQuery } = require("../dist/src/bigquery");
const { messageType, WRITE_SERVICE } = require("../dist/src/bigquery/rows/protocol");
const { systemClock } = require("../dist/src/common/clock");
const { configFromObject } = require("../dist/src/config");
const { LocalBigQuery } = require("../dist/src/local/bigquery");
const { TablePlan } = require("../dist/src/setup/table-plan");
const { countRows } = require("./count-rows");
const { APPEND_MS, CONFIG, LOOKUPS, QUERY_MS } = require("./records-data");

const MAX_REPLY_BYTES = 20e6;
const ACKNOWLEDGED = Buffer.from(messageType("AppendRowsResponse").encode({ appendResult: {} }).finish());
const asIs = (bytes) => bytes;
const noCounts = () => ({ queries: 0, unrehearsed: 0, replyBytes: 0, claims: 0, appends: 0, appendBytes: 0, rows: 0 });
const replies = new Map();
let counts = noCounts();

/** Two saves of the same records differ only in their id, and in the times by which they read the claims. */
function nameOfQuery(body) {
  const { query, queryParameters } = JSON.parse(body);
  const varying = [...query.matchAll(/(?:edit_id =|save_id =|expires_at >) @(\w+)/g)].map(([, name]) => name);
  return JSON.stringify([query, queryParameters.filter(({ name }) => !varying.includes(name))]);
}

async function startRest(local) {
  const forward = async ({ url, method }, body) => {
    const reply = await fetch(local.restUrl + url, { method, body: body || undefined });
    const bytes = Buffer.from(await reply.arrayBuffer());
    if (!reply.ok) throw new Error(`The local BigQuery refused: ${bytes}`);
    if (bytes.length > MAX_REPLY_BYTES) throw new Error("BigQuery would send this reply in pages.");
    return bytes;
  };
  const server = createServer(async (request, response) => {
    const body = await text(request);
    if (request.method !== "POST") return response.end(await forward(request));
    const due = sleep(QUERY_MS);
    const name = nameOfQuery(body);
    if (!replies.has(name)) {
      counts.unrehearsed++;
      replies.set(name, await forward(request, body));
    }
    counts.queries++;
    counts.replyBytes += replies.get(name).length;
    await due;
    response.end(replies.get(name));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return server.address().port;
}

/** It counts what is appended and stores nothing, so every run meets the same records. */
function startWrites(local) {
  const server = new grpc.Server({ "grpc.max_receive_message_length": -1, "grpc-node.max_session_memory": 1024 });
  const client = new grpc.Client(local.grpcHost, grpc.credentials.createInsecure());
  const path = `/${WRITE_SERVICE}/GetWriteStream`;
  const forward = ({ request, metadata }, reply) => client.makeUnaryRequest(path, asIs, asIs, request, metadata, reply);
  server.register(path, forward, asIs, asIs, "unary");
  const appendRows = (call) => {
    const isOfClaims = String(call.metadata.get("x-goog-request-params")).includes("_claims/");
    call.on("end", () => call.end());
    call.on("data", async (request) => {
      const due = sleep(APPEND_MS);
      if (isOfClaims) {
        counts.claims++;
      } else {
        counts.appends++;
        counts.appendBytes += request.length;
        counts.rows += countRows(request);
      }
      await due;
      call.write(ACKNOWLEDGED);
    });
  };
  server.register(`/${WRITE_SERVICE}/AppendRows`, appendRows, asIs, asIs, "bidi");
  return new Promise((resolve) =>
    server.bindAsync("127.0.0.1:0", grpc.ServerCredentials.createInsecure(), (_, port) => resolve(port)),
  );
}

async function main() {
  const local = await LocalBigQuery.start();
  local.faults.pageSize = 1e6;
  for (const [id, csv] of Object.entries(LOOKUPS)) await local.loadCsv(id, csv);
  const bigquery = new BigQuery({ storageEmulatorHost: local.grpcHost, restEmulatorUrl: local.restUrl }, systemClock);
  for (const step of (await TablePlan.of(configFromObject(CONFIG), bigquery)).steps) await step.run();

  const [port, writePort] = [await startRest(local), await startWrites(local)];
  const hosts = (rest, writes) => ({ BIGQUERY_EMULATOR_HOST: rest, BIGQUERY_STORAGE_EMULATOR_HOST: writes });
  const env = {
    storing: hosts(local.restUrl, local.grpcHost),
    delayed: hosts(`127.0.0.1:${port}`, `127.0.0.1:${writePort}`),
  };
  process.on("disconnect", () => process.exit());
  process.on("message", ({ forget }) => {
    if (forget) replies.clear();
    process.send({ env, counts });
    counts = noCounts();
  });
  process.send({ port });
}

main();
