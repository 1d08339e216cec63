import { createHash, hash } from "node:crypto";

/** Returns the digest in hex. The one-call form is several times cheaper, and came with Node 20.12. */
export function sha256(data: string | Buffer): string {
  return typeof hash === "function" ? hash("sha256", data) : createHash("sha256").update(data).digest("hex");
}
