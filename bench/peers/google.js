// What the peers share: Google's own clients, pointed at the sink.
const { adapt, managedwriter } = require("@google-cloud/bigquery-storage");
const { credentials } = require("@grpc/grpc-js");

function addressOf(host) {
  const [apiEndpoint, port] = host.split(":");
  return { apiEndpoint, port: Number(port), projectId: "local" };
}

/** With no TLS and no credentials. */
function emulated(host) {
  const auth = { getUniverseDomain: async () => "googleapis.com", getProjectId: async () => "local" };
  return { ...addressOf(host), sslCreds: credentials.createInsecure(), auth };
}

const { BIGQUERY_STORAGE_ENDPOINT: endpoint, BIGQUERY_STORAGE_EMULATOR_HOST: emulator } = process.env;
const options = endpoint ? addressOf(endpoint) : emulated(emulator);

async function openWriter(table) {
  const destinationTable = `projects/local/datasets/bench/tables/${table}`;
  const client = new managedwriter.WriterClient(options);
  const { tableSchema } = await client.getWriteStream({
    streamId: `${destinationTable}/streams/_default`,
    view: "FULL",
  });
  const protoDescriptor = adapt.convertStorageSchemaToProto2Descriptor(tableSchema, "root");
  const connection = await client.createStreamConnection({ streamId: managedwriter.DefaultStream, destinationTable });
  const writer = new managedwriter.JSONWriter({ connection, protoDescriptor });
  return { append: (rows) => writer.appendRows(rows).getResult(), close: () => client.close() };
}

module.exports = { emulated, openWriter };
