import type { IncomingMessage } from "node:http";
import type { MemoryBudget } from "../common/memory-budget";
import { Refusal } from "../common/refusal";

const MIB = 1024 * 1024;
export const MAX_BODY_BYTES = 32 * MIB;
/** This limit applies to a body that must be read to find its token. */
export const MAX_UNAUTHENTICATED_BYTES = MIB;
/** A body is held as bytes, as text, and as what is parsed from that. */
const BODY_COPIES = 3;

function tooLarge(limit: number): Refusal {
  return new Refusal(
    "body_too_large",
    `The request is larger than ${limit / MIB} MiB. Send fewer rows, or use an action with rows: each, which streams them.`,
  );
}

/** Refuses what the headers alone rule out. */
export function checkBodyHeaders({ headers }: IncomingMessage): void {
  if ((headers["content-encoding"]?.trim().toLowerCase() || "identity") !== "identity") {
    throw new Refusal("body_compressed", "The request is compressed. Send it without a Content-Encoding.");
  }
  if (Number(headers["content-length"]) > MAX_BODY_BYTES) throw tooLarge(MAX_BODY_BYTES);
}

/** Returns the body that a host such as Express has already read. */
function alreadyRead(request: IncomingMessage): Buffer {
  const { rawBody, body = rawBody } = request as { rawBody?: Buffer; body?: unknown };
  if (rawBody || Buffer.isBuffer(body)) return rawBody ?? (body as Buffer);
  if (body === undefined || typeof body === "string") return Buffer.from(body ?? "");
  // JSON.parse has rounded any long number by now.
  throw new Refusal(
    "misconfigured",
    "The request was parsed before it reached the hub. Mount the hub before any JSON parser.",
  );
}

/** Passes on a body's chunks, then calls `done` once: with the reason, if the body is refused or cut off. */
function receive(
  request: IncomingMessage,
  limit: number,
  onChunk: (chunk: Buffer) => void,
  done: (error?: unknown) => void,
): void {
  let size = 0;
  let finished = false;
  const finish = (error?: unknown): void => {
    if (finished) return;
    finished = true;
    done(error);
  };
  const onData = (chunk: Buffer): void => {
    try {
      size += chunk.length;
      if (size > limit) throw tooLarge(limit);
      if (!finished) onChunk(chunk);
    } catch (error) {
      request.off("data", onData);
      finish(error);
    }
  };
  const onClose = (): void => {
    if (!finished) finish(new Refusal("bad_request", "The request was cut off. Send it again."));
  };
  if (request.readableEnded) {
    try {
      onData(alreadyRead(request));
      finish();
    } catch (error) {
      finish(error);
    }
  } else if (request.destroyed) onClose();
  else request.on("data", onData).on("end", finish).on("close", onClose);
}

/** Reads a body that is not needed, so that one past the limit gets the same answer on every route. */
export async function discardBody(request: IncomingMessage): Promise<void> {
  if (request.readableFlowing !== null || request.complete) return;
  await new Promise<void>((resolve, reject) => {
    receive(
      request,
      MAX_BODY_BYTES,
      () => {},
      (error) => (error ? reject(error) : resolve()),
    );
  });
}

/** Reads bodies, within the budget. */
export class Bodies {
  constructor(private readonly budget: MemoryBudget) {}

  /** Call `release` with the result when the request is done. */
  read(request: IncomingMessage, limit: number): Promise<Buffer> {
    const chunks: Buffer[] = [];
    const keep = (chunk: Buffer): void => {
      if (!this.budget.tryTake(chunk.length * BODY_COPIES))
        throw new Refusal("busy", "The hub is busy. Try again in a moment.");
      chunks.push(chunk);
    };
    return new Promise((resolve, reject) => {
      receive(request, limit, keep, (error) => {
        const held = chunks.splice(0);
        if (!error) return resolve(held.length === 1 ? (held[0] as Buffer) : Buffer.concat(held));
        for (const chunk of held) this.release(chunk);
        reject(error);
      });
    });
  }

  release(body: Buffer): void {
    this.budget.give(body.length * BODY_COPIES);
  }
}
