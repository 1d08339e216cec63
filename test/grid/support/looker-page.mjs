// Looker's side of an extension: it runs in the page, and speaks the SDK's messages to a sandboxed frame.
import { Chatty } from "@looker/chatty";

const { extensionId, mountPoint, entitlements, filters } = window.standIn;
const told = [];

async function coreCall({ httpMethod, path, body }) {
  const method = path === "/integrations" ? "all_integrations" : "fetch_integration_form";
  if (!entitlements.core_api_methods.includes(method)) return { ok: false, error: { message: "Not entitled" } };
  told.push(method);
  const reply = await fetch(`/api${path}${location.search}`, { method: httpMethod, body: JSON.stringify(body) });
  return { ok: reply.ok, [reply.ok ? "value" : "error"]: await reply.json() };
}

async function proxied({ resource, init }) {
  if (!entitlements.external_api_urls.includes(new URL(resource).origin)) throw new Error("Not entitled");
  const reply = await fetch(resource, init);
  return { ok: reply.ok, status: reply.status, headers: {}, body: await reply.json() };
}

function stored({ type, name, value }) {
  if (!entitlements.local_storage) throw new Error("Not entitled");
  if (type === "get") return localStorage.getItem(name);
  if (type === "set") localStorage.setItem(name, value);
  else localStorage.removeItem(name);
  return true;
}

async function answer({ type, payload }) {
  if (type === "INVOKE_CORE_SDK") return coreCall(payload);
  if (type === "INVOKE_EXTERNAL_API" && payload.type === "fetch") return proxied(payload.payload);
  if (type === "LOCAL_STORAGE") return stored(payload);
  told.push(type);
}

let builder = Chatty.createHost("/frame").withSandboxAttribute("allow-scripts").withTargetOrigin("*");
if (entitlements.use_downloads) builder = builder.withSandboxAttribute("allow-downloads");
const host = builder.on("EXTENSION_API_REQUEST", answer).appendTo(document.querySelector("main")).build();
host.iframe.title = "Extension";
window.looker = { told };
host.connect().then(async (connection) => {
  const notify = (type, payload) => connection.sendAndReceive("EXTENSION_NOTIFICATION", { type, payload });
  window.looker.tell = (payload) => notify("TILE_HOST_DATA", payload);
  await notify("INITIALIZE", {
    extensionId,
    mountPoint,
    lookerVersion: "26.20.0",
    hostOrigin: location.origin,
    hostType: "standard",
    extensionDashboardTileEnabled: true,
  });
  if (filters) await window.looker.tell({ dashboardId: "1", dashboardFilters: filters });
});
