import type { IncomingMessage } from "node:http";
import type { TLSSocket } from "node:tls";
import type { Finding } from "../common/finding";

/** Returns the URL at which Looker reaches the hub: the setting, or else the one that this request used. */
export function publicUrlOf(request: IncomingMessage, setting: string | undefined): string {
  if (setting) return setting;
  const { host = "localhost", "x-forwarded-proto": forwarded = "" } = request.headers;
  const secure = String(forwarded).startsWith("https") || (request.socket as TLSSocket).encrypted;
  // Express names the path that a handler is mounted at.
  const { baseUrl = "" } = request as { baseUrl?: string };
  return `${secure ? "https" : "http"}://${host}${baseUrl}`;
}

/** Checks the public URL. The URL may come from the request, so the finding never repeats it. */
export function publicUrlFinding(address: string): Finding | undefined {
  const fix = "Set CALLBACK_URL_PREFIX to the function's https URL.";
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash)
    return { problem: "The public URL is not a plain URL.", fix };
  const loopback = /^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname);
  if (url.protocol === "http:" && !loopback)
    return { problem: "The public URL is not https, which Looker needs.", fix };
  if (url.hostname.endsWith(".cloudfunctions.net") && url.pathname === "/") {
    return { problem: "A cloudfunctions.net URL ends in the function's name, and this one does not.", fix };
  }
  return undefined;
}
