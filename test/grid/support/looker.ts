import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import type { TestContext } from "node:test";
import { buildSync } from "esbuild";
import { parse } from "lookml-parser";
import { listening, post } from "../../support/hub";
import { cli } from "../../support/processes";

const HUB_ID = "7";
const FRAME_POLICY = "default-src 'none'; script-src 'nonce-n'; style-src 'unsafe-inline'; img-src data: blob:";

export interface Visit {
  application?: string;
  /** A tile's. */
  filters?: Record<string, string>;
}

/** Stands in for Looker: it serves an extension as its manifest says, and asks the hub for forms as its user. */
export async function startLooker(t: TestContext) {
  const entryPoints = [join(__dirname, "looker-page.mjs")];
  const [script] = buildSync({ entryPoints, bundle: true, write: false }).outputFiles;
  const project = { hub: "", bundle: "", applications: {} as any };

  async function api(path: string, user: object, body: string): Promise<[number, unknown]> {
    const { integrations } = (await post(project.hub, {})).body;
    const listed = integrations.map((one: any) => ({ ...one, id: `${HUB_ID}::${one.name}` }));
    if (path === "/integrations") return [200, listed.map(({ id }: any) => ({ id }))];
    const action = listed.find(({ id }: any) => path === `/integrations/${encodeURIComponent(id)}/form`);
    if (!action) return [404, { message: "Not found" }];
    const form = (await post(action.form_url, { data: user, form_params: JSON.parse(body) })).body;
    return Array.isArray(form) ? [200, { fields: form }] : [422, { message: form.error }];
  }

  function page({ application = "writeback", filters }: Visit): string {
    const { mount_points, entitlements } = project.applications[application];
    const mountPoint = mount_points.standalone ? "standalone" : "dashboard-tile";
    const standIn = { extensionId: `finance::${application}`, mountPoint, entitlements, filters };
    return `<!doctype html><html lang="en"><title>Looker</title><link rel="icon" href="data:,">
      <style>body { margin: 0 } iframe { display: block; width: 100vw; height: 100vh; border: 0 }</style><main></main>
      <script>window.standIn = ${JSON.stringify(standIn)}</script><script src="/looker.js"></script>`;
  }

  const server = createServer(async (request, response) => {
    const { pathname, searchParams } = new URL(request.url ?? "", "http://looker");
    const { user, ...visit } = JSON.parse(searchParams.get("visit") ?? "{}");
    const send = (type: string, body: unknown, status = 200, headers = {}) =>
      response.writeHead(status, { "content-type": `${type}; charset=utf-8`, ...headers }).end(body);
    if (pathname === "/looker.js") return send("text/javascript", script?.text);
    if (pathname === "/writeback.js") return send("text/javascript", project.bundle);
    if (pathname === "/frame") {
      const html = '<!doctype html><body><script nonce="n" src="/writeback.js"></script>';
      return send("text/html", html, 200, { "content-security-policy": FRAME_POLICY });
    }
    if (!pathname.startsWith("/api/")) return send("text/html", page(visit));
    const [status, body] = await api(pathname.slice("/api".length), user, await text(request));
    return send("application/json", JSON.stringify(body), status);
  });
  const url = await listening(t, server);
  return {
    url,
    project,
    /** Runs the command in a folder that has a hub.yaml, and deploys what it writes. */
    async install(cwd: string, hub: string, flags = "") {
      const { code, output } = await cli(t, `extension --url ${hub} ${flags}`, { cwd });
      assert.equal(code, 0, output);
      const read = (name: string) => readFileSync(join(cwd, "extension", name), "utf8");
      const { application } = parse(read("manifest.lkml"));
      Object.assign(project, { hub, applications: application, bundle: read(application.writeback.file) });
    },
    linkFor: (user: object, visit: Visit = {}) =>
      `${url}/?${new URLSearchParams({ visit: JSON.stringify({ user, ...visit }) })}`,
  };
}
