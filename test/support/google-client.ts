import type { TestContext } from "node:test";
import { adapt, managedwriter } from "@google-cloud/bigquery-storage";
import { credentials } from "@grpc/grpc-js";
import type { LocalBigQuery } from "../../src/local/bigquery";

/** Google's own client, as an outside judge of the local BigQuery. */
export function googleClient(t: TestContext, bigquery: LocalBigQuery) {
  const client = new managedwriter.WriterClient({
    apiEndpoint: "127.0.0.1",
    port: Number(bigquery.grpcHost.split(":")[1]),
    sslCreds: credentials.createInsecure(),
    projectId: "local",
    auth: { getUniverseDomain: async () => "googleapis.com", getProjectId: async () => "local" } as any,
  });
  t.after(() => client.close());

  async function open(table: string, streamType?: "PENDING" | "COMMITTED") {
    const destinationTable = `projects/local/datasets/sales/tables/${table}`;
    const { tableSchema } = await client.getWriteStream({
      streamId: `${destinationTable}/streams/_default`,
      view: "FULL" as any,
    });
    const streamId = streamType
      ? await client.createWriteStream({ streamType, destinationTable })
      : managedwriter.DefaultStream;
    const connection = await client.createStreamConnection({ streamId, destinationTable });
    const protoDescriptor = adapt.convertStorageSchemaToProto2Descriptor(tableSchema as any, "root");
    const writer = new managedwriter.JSONWriter({ connection, protoDescriptor });
    return {
      append: (rows: any[], offset?: number) => writer.appendRows(rows, offset).getResult(),
      finalize: () => connection.finalize(),
      commit: () => client.batchCommitWriteStream({ parent: destinationTable, writeStreams: [streamId] }),
    };
  }
  return { open };
}
