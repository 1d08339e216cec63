import { subscribe } from "node:diagnostics_channel";
import type { IncomingMessage, Server } from "node:http";

// These functions work around functions-framework.

interface Router {
  stack?: { name?: string }[];
}

const frameworkServers = new WeakMap<Server, boolean>();
let guarding = false;

/** Framework 3 is built on Express 4, which keeps its router in `_router`, and throws when `router` is read. */
function hasFrameworkMiddleware(server: Server): boolean {
  try {
    const [app] = server.listeners("request") as { _router?: Router; router?: Router }[];
    return (app?._router ?? app?.router)?.stack?.some(({ name }) => name === "executionContextMiddleware") ?? false;
  } catch {
    // Every server in the process comes by here, and an error would end the process.
    return false;
  }
}

function isFrameworkServer(server: Server): boolean {
  let known = frameworkServers.get(server);
  if (known === undefined) {
    known = hasFrameworkMiddleware(server);
    frameworkServers.set(server, known);
  }
  return known;
}

/**
 * functions-framework would inflate and buffer up to 1 GB before any handler runs, and answer bad JSON with a stack
 * trace. Its parsers pass over a request with no content type, which leaves the body for the hub to read.
 */
export function guardFunctionServer(): void {
  if (guarding) return;
  guarding = true;
  subscribe("http.server.request.start", (message) => {
    const { request, server } = message as { request: IncomingMessage; server: Server };
    if (!isFrameworkServer(server)) return;
    request.headers["content-type"] = undefined;
    try {
      if (request.url?.includes("%")) decodeURIComponent(request.url.split("?", 1)[0] ?? "");
    } catch {
      // The framework's router would fail on this path, with a stack trace.
      request.url = "/%25";
    }
  });
}

/**
 * The framework runs each request in a domain, which slows every promise and keeps the request alive for as long as
 * anything made during it, such as a gRPC call. The hub answers its own errors, so it has no use for one.
 */
export function outsideDomain<T>(work: () => T): T {
  const { domain } = process as { domain?: { enter(): void; exit(): void } };
  domain?.exit();
  try {
    return work();
  } finally {
    domain?.enter();
  }
}
