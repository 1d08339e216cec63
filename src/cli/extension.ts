import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BUNDLE_FILE, bundleFor, gridsOf, MANIFEST_FILE, MANIFEST_FIRST_LINE, manifestFor } from "../setup/extension";
import { configOf, hubUrlOf, type Invocation, type Run, UsageError } from "./command";

function hubIdOf(invocation: Invocation): string | undefined {
  const id = invocation.text("hub-id");
  if (id === undefined || /^\d+$/.test(id)) return id;
  throw new UsageError("--hub-id takes the number that Looker gave the hub, such as 2.");
}

export const run: Run = async (invocation) => {
  const config = configOf(invocation);
  const written = invocation.text("url") ?? invocation.settings.publicUrl;
  if (written === undefined) throw new UsageError("Give the hub's URL with --url.");
  const options = { url: hubUrlOf(written), hubId: hubIdOf(invocation) };
  if (gridsOf(config, options.url).length === 0)
    throw new Error("No action has a grid. Add also: [grid] to an action with write: edit.");

  const folder = invocation.text("out") ?? "extension";
  const manifest = join(folder, MANIFEST_FILE);
  const bundle = join(folder, BUNDLE_FILE);
  const isOurs = !existsSync(manifest) || readFileSync(manifest, "utf8").startsWith(MANIFEST_FIRST_LINE);
  mkdirSync(folder, { recursive: true });
  writeFileSync(bundle, bundleFor(config, options));
  if (isOurs) {
    writeFileSync(manifest, manifestFor(config, options));
    invocation.say(`Wrote ${manifest} and ${bundle}. Put both at the top of a LookML project, and deploy it.`);
  } else {
    invocation.say(`Wrote ${bundle}. ${manifest} is your own, so it is left alone. It needs these blocks:\n`);
    invocation.say(manifestFor(config, options).replace(/^#.*\n+/, ""));
  }
  if (config.lookerOrigins.length === 0)
    console.error("Set looker_url in hub.yaml and deploy the hub again. Until then it refuses the extension's calls.");
  return 0;
};
