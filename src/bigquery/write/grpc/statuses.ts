import { type ServiceError, status } from "@grpc/grpc-js";
import { BigQueryError, type FailureKind, type RowError } from "../../errors";
import { messageType, STORAGE_ERROR_TRAILER } from "../../rows/protocol";

export interface StorageError {
  code: number;
  errorMessage: string;
}

export interface RpcStatus {
  code: number;
  message: string;
  details: { type_url?: string; typeUrl?: string; value: Uint8Array }[];
}

const KIND_BY_STORAGE_CODE: Record<number, FailureKind> = {
  1: "not_found",
  2: "already_committed",
  3: "stream_gone",
  5: "stream_gone",
  6: "stream_gone",
  7: "schema",
  8: "offset_exists",
  9: "offset_gap",
  13: "transient",
};

const KIND_BY_STATUS: Record<number, FailureKind> = {
  [status.OK]: "transient",
  [status.CANCELLED]: "transient",
  [status.UNKNOWN]: "transient",
  [status.DEADLINE_EXCEEDED]: "transient",
  [status.RESOURCE_EXHAUSTED]: "transient",
  [status.FAILED_PRECONDITION]: "transient",
  [status.ABORTED]: "transient",
  [status.INTERNAL]: "transient",
  [status.UNAVAILABLE]: "transient",
  [status.NOT_FOUND]: "not_found",
  [status.ALREADY_EXISTS]: "offset_exists",
  [status.OUT_OF_RANGE]: "offset_gap",
  [status.PERMISSION_DENIED]: "denied",
  [status.UNAUTHENTICATED]: "unauthenticated",
};

/** These speak of the connection, the table or the hub's account, and never of a row. */
const IMPERSONAL = [
  status.CANCELLED,
  status.DEADLINE_EXCEEDED,
  status.RESOURCE_EXHAUSTED,
  status.ABORTED,
  status.UNAVAILABLE,
  status.NOT_FOUND,
  status.PERMISSION_DENIED,
  status.UNAUTHENTICATED,
];

function storageErrorIn(bytes: Uint8Array | string | undefined): StorageError | undefined {
  if (!(bytes instanceof Uint8Array)) return undefined;
  try {
    return messageType("StorageError").decode(bytes) as unknown as StorageError;
  } catch {
    return undefined;
  }
}

function failure(code: number, message: string, storage: StorageError | undefined, ended: boolean): BigQueryError {
  const unbilled =
    code === status.PERMISSION_DENIED && /billing (to be|has not been|is not) enabled|free tier/i.test(message);
  const kind =
    KIND_BY_STORAGE_CODE[storage?.code ?? 0] ?? (unbilled ? "no_billing" : KIND_BY_STATUS[code]) ?? "refused";
  const text = `${status[code] ?? code}: ${message || storage?.errorMessage || "the call ended"}`;
  // A token can expire between a request and its reply.
  const isVerdict = kind !== "transient" && kind !== "unauthenticated" && code !== status.DATA_LOSS;
  const mayQuote = kind !== "schema" && !IMPERSONAL.includes(code);
  return new BigQueryError(kind, text, { inDoubt: ended && !isVerdict, mayQuote });
}

/** A status that ends a call. Unless it is a refusal, whatever was unanswered may have been done. */
export function callFailure({
  code,
  details,
  metadata,
}: Pick<ServiceError, "code" | "details" | "metadata">): BigQueryError {
  return failure(code, details, storageErrorIn(metadata?.get(STORAGE_ERROR_TRAILER)[0]), true);
}

/** An error inside a reply, which means that nothing of that request was stored. */
export function replyFailure(error: RpcStatus | null, rowErrors: RowError[]): BigQueryError {
  if (rowErrors.length > 0)
    return new BigQueryError("rows", rowErrors[0]?.message ?? "", { rowErrors, mayQuote: true });
  const detail = error?.details.find((any) => (any.type_url ?? any.typeUrl)?.endsWith(".StorageError"));
  return failure(error?.code ?? status.UNKNOWN, error?.message ?? "", storageErrorIn(detail?.value), false);
}

export function streamFailure({ code, errorMessage }: StorageError): BigQueryError {
  const kind = KIND_BY_STORAGE_CODE[code] ?? "refused";
  return new BigQueryError(kind, errorMessage || `storage error ${code}`, { mayQuote: true });
}
