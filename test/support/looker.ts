import { createServer, type ServerResponse } from "node:http";
import type { TestContext } from "node:test";
import { listening, startHub } from "./hub";

/** A lite stream. `types` gives each field's Looker type, and a row lists its values in that order. */
export function liteStream(types: Record<string, string>, rows: unknown[][], more: object = {}): string {
  const names = Object.keys(types);
  return JSON.stringify({
    errors: null,
    fields: { dimensions: names.map((name) => ({ name, type: types[name] })), measures: [], pivots: [] },
    timezone: "UTC",
    ...more,
    data: rows.map((row) => Object.fromEntries(names.map((name, index) => [name, { value: row[index] }]))),
  });
}

export function pushed(data: unknown, query: object = {}, form: object = {}) {
  const attachment = {
    mimetype: "application/json",
    extension: "json",
    data: typeof data === "string" ? data : JSON.stringify(data),
  };
  return { type: "query", scheduled_plan: { query }, attachment, data: {}, form_params: form };
}

type Download = string | ((response: ServerResponse) => unknown);

/** Serves each download once, as Looker does. */
export async function startLooker(t: TestContext) {
  const downloads: (Download | undefined)[] = [];
  const requests: string[] = [];
  const server = createServer((request, response) => {
    requests.push(request.url ?? "");
    const index = Number(request.url?.slice(1));
    const download = downloads[index];
    downloads[index] = undefined;
    if (typeof download === "function") download(response);
    else response.writeHead(download === undefined ? 404 : 200).end(download);
  });
  const origin = await listening(t, server);
  const urlFor = (download: Download) => `${origin}/${downloads.push(download) - 1}`;
  const sendOf = (download: Download, query: object = {}) => ({
    type: "query",
    scheduled_plan: { download_url: urlFor(download), query },
    attachment: null,
  });
  return { origin, requests, urlFor, sendOf };
}

/** A hub whose action `load-entries` has `rows: each`, with a Looker to download from. */
export async function startEachHub(t: TestContext, setup: Parameters<typeof startHub>[1]) {
  const looker = await startLooker(t);
  const hub = await startHub(t, {
    ...setup,
    top: { looker_url: looker.origin, ...setup.top },
    action: { name: "load-entries", rows: "each", ...setup.action },
  });
  return {
    ...hub,
    looker,
    download: (download: Download, query?: object) => hub.execute(looker.sendOf(download, query)),
  };
}
