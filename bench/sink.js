// A process that answers as the Write API and Secret Manager do, and only counts rows.
const grpc = require("@grpc/grpc-js");
const { Reader, Writer } = require("protobufjs/light");
const { messageType, WRITE_SERVICE } = require("../dist/src/bigquery/rows/protocol");
const { countRows, fieldsIn } = require("./count-rows");

const { listenAround } = require("./surroundings");

const TYPES = { STRING: 1, INT64: 2, FLOAT64: 3, BOOL: 6, TIMESTAMP: 7, DATE: 8, NUMERIC: 12, JSON: 15 };
const TABLES = {
  forms:
    "invoked_at TIMESTAMP,invoked_by STRING,scheduled_plan_id STRING,query_result_size INT64,choice STRING,note STRING",
  orders:
    "id INT64,sku STRING,buyer STRING,total NUMERIC,weight FLOAT64,shipped BOOL,ordered_on DATE,updated_at TIMESTAMP",
  notes: "id INT64,note STRING",
  counted: "id INT64,note STRING,total INT64",
  bad: "rejected_at TIMESTAMP,write_id STRING,action STRING,row_number INT64,reason STRING,row JSON",
};
TABLES.demo_table = TABLES.forms;
for (const width of [1000, 10_000])
  TABLES[`wide${width}`] = Array.from({ length: width }, (_, index) => `c${index} INT64`).join();

const lengths = new Map();
let rows = 0;
let requests = 0;
let faults = 0;
let faultEvery = 0;
let refusing = false;
let latencyMs = 0;

/** Timers of one length fire in order, so replies keep theirs, and no request waits for another's delay. */
const afterLatency = (reply) => (latencyMs ? setTimeout(reply, latencyMs) : reply());

function schemaOf(name) {
  const columns = TABLES[/tables\/(\w+)/.exec(name)[1]].split(",").map((column) => column.split(" "));
  return { fields: columns.map(([name, type]) => ({ name, type: TYPES[type], mode: 1 })) };
}

const server = new grpc.Server({
  "grpc.max_receive_message_length": -1,
  "grpc-node.max_session_memory": 1024,
});
const asIs = (bytes) => bytes;
const encoded = (type, message) => Buffer.from(messageType(type).encode(message).finish());

function unary(method, replyType, answer) {
  const handler = ({ request }, reply) => {
    const bytes = encoded(replyType, answer(messageType(`${method}Request`).decode(request)));
    afterLatency(() => reply(null, bytes));
  };
  server.register(`/${WRITE_SERVICE}/${method}`, handler, asIs, asIs, "unary");
}

unary("GetWriteStream", "WriteStream", ({ name }) => ({ name, type: 1, tableSchema: schemaOf(name), location: "us" }));
unary("CreateWriteStream", "WriteStream", ({ parent, writeStream }) => {
  const name = `${parent}/streams/s${lengths.size}`;
  lengths.set(name, 0);
  return { name, type: writeStream.type, tableSchema: schemaOf(parent) };
});
unary("FinalizeWriteStream", "FinalizeWriteStreamResponse", ({ name }) => ({ rowCount: lengths.get(name) }));
unary("BatchCommitWriteStreams", "BatchCommitWriteStreamsResponse", () => ({ commitTime: { seconds: 1 } }));

const ACKNOWLEDGED = encoded("AppendRowsResponse", { appendResult: {} });
const UNAVAILABLE = encoded("AppendRowsResponse", { error: { code: grpc.status.UNAVAILABLE, message: "injected" } });
const PAST_END = encoded("AppendRowsResponse", { error: { code: grpc.status.OUT_OF_RANGE } });

/** Names each row of the request whose first column, the id, is odd. Undefined if there is none. */
function refusalOf(request) {
  const rowErrors = fieldsIn(fieldsIn(fieldsIn(request, 4)[0], 2)[0], 1).flatMap((row, index) =>
    row[1] % 2 ? { index, code: 1, message: "injected" } : [],
  );
  if (rowErrors.length === 0) return undefined;
  return encoded("AppendRowsResponse", { error: { code: grpc.status.INVALID_ARGUMENT }, rowErrors });
}

function isPastEnd(request, stream) {
  const [offset] = fieldsIn(request, 2);
  return offset !== undefined && Reader.create(offset).skip(1).uint32() > lengths.get(stream);
}

function appendRows(call) {
  let stream;
  const answer = (reply) => afterLatency(() => call.writableEnded || call.write(reply));
  call.on("end", () => afterLatency(() => call.end()));
  call.on("data", (request) => {
    if (call.writableEnded) return;
    stream ??= Buffer.from(fieldsIn(request, 1)[0]).toString();
    if (faultEvery && ++requests % faultEvery === 0) {
      const code = [grpc.status.ABORTED, grpc.status.INTERNAL, undefined][faults++ % 3];
      return code ? call.emit("error", { code, details: "injected" }) : answer(UNAVAILABLE);
    }
    if (refusing && stream.includes("/notes/")) {
      const refusal = isPastEnd(request, stream) ? PAST_END : refusalOf(request);
      if (refusal) return answer(refusal);
    }
    const count = countRows(request);
    rows += count;
    if (lengths.has(stream)) lengths.set(stream, lengths.get(stream) + count);
    answer(ACKNOWLEDGED);
  });
}
server.register(`/${WRITE_SERVICE}/AppendRows`, appendRows, asIs, asIs, "bidi");

const SECRET = Buffer.from(Writer.create().uint32(18).fork().uint32(10).string("bench-token").ldelim().finish());
server.register(
  "/google.cloud.secretmanager.v1.SecretManagerService/AccessSecretVersion",
  (_, reply) => reply(null, SECRET),
  asIs,
  asIs,
  "unary",
);

process.on("disconnect", () => process.exit());
process.on("message", (message) => {
  faultEvery = message.faultEvery ?? faultEvery;
  refusing = message.refusing ?? refusing;
  latencyMs = message.latencyMs ?? latencyMs;
  process.send({ rows, faults });
});
listenAround(server, process.argv[2], afterLatency).then((ports) => process.send(ports));
