import { asBigQueryError, BigQueryError, type Settlement } from "../errors";
import { type RetryLimits, retrying, retryingRead } from "../retry";
import type { WritableTable } from "./appender";
import { FULL_VIEW } from "./grpc/connection";
import { streamFailure } from "./grpc/statuses";

const LAST_LOOK_MS = 10_000;

/** Makes a finalized pending stream visible. It can be repeated, which is how a commit in doubt is settled. */
export async function commitStream(table: WritableTable, stream: string, limits: RetryLimits): Promise<void> {
  const { connection, path } = table;
  try {
    await retrying(connection.clock, limits, async (timeoutMs) => {
      const request = { parent: path, writeStreams: [stream] };
      const reply = await connection.call("BatchCommitWriteStreams", request, timeoutMs);
      const [problem] = reply.streamErrors ?? [];
      if (problem) throw streamFailure(problem);
      if (!reply.commitTime) throw new BigQueryError("transient", "the commit was not confirmed", { inDoubt: true });
    });
  } catch (caught) {
    const error = asBigQueryError(caught);
    if (error.kind === "already_committed" || (error.inDoubt && (await showsCommitted(table, stream)))) return;
    throw error.with({ settle: committingAgain(table, stream) });
  }
}

function committingAgain(table: WritableTable, stream: string): Settlement {
  return (deadline) => commitStream(table, stream, { deadline }).then(() => true);
}

function showsCommitted({ connection }: WritableTable, name: string): Promise<boolean> {
  const limits = { deadline: connection.clock.now() + LAST_LOOK_MS };
  return retryingRead(connection.clock, limits, (ms) =>
    connection.call("GetWriteStream", { name, view: FULL_VIEW }, ms),
  ).then(
    ({ commitTime }) => commitTime !== undefined,
    () => false,
  );
}
