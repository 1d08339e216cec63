import { Metadata, type StatusObject, status } from "@grpc/grpc-js";
import { messageType, STORAGE_ERROR_TRAILER } from "../../../bigquery/rows/protocol";
import type { Fault } from "../faults";

export const STORAGE_ERRORS = {
  alreadyCommitted: 2,
  streamNotFound: 3,
  invalidStreamType: 4,
  invalidStreamState: 5,
  finalized: 6,
  extraFields: 7,
  offsetExists: 8,
  offsetOutOfRange: 9,
};

/** A failure of the Write API, which either ends a call or travels inside a reply. */
export class RpcError extends Error {
  constructor(
    readonly code: status,
    message: string,
    readonly storageError?: number,
  ) {
    super(message);
  }

  static from(error: unknown): RpcError {
    return error instanceof RpcError ? error : new RpcError(status.INTERNAL, (error as Error).message);
  }

  static injected({ code = status.UNAVAILABLE, message = "An injected fault", storageError }: Fault): RpcError {
    return new RpcError(code, message, storageError);
  }

  asStatus(): StatusObject {
    const metadata = new Metadata();
    if (this.storageError) metadata.set(STORAGE_ERROR_TRAILER, this.detail());
    return { code: this.code, details: this.message, metadata };
  }

  inReply(): object {
    const type = "type.googleapis.com/google.cloud.bigquery.storage.v1.StorageError";
    const details = this.storageError ? [{ typeUrl: type, type_url: type, value: this.detail() }] : [];
    return { code: this.code, message: this.message, details };
  }

  private detail(): Buffer {
    const error = { code: this.storageError, errorMessage: this.message };
    return Buffer.from(messageType("StorageError").encode(error).finish());
  }
}
