import type { Finding } from "../../src/common/finding";
import { manifestIn } from "../../src/common/package-root";
import { shellWord } from "../../src/common/shell";
import type { Shell } from "../shell";

/** For these hosts npm tries https, even where the address says ssh. */
const HOSTS: Record<string, string> = { github: "github.com", gitlab: "gitlab.com", bitbucket: "bitbucket.org" };

/**
 * Returns where a build with no keys would fetch a git dependency from. Returns undefined for any other kind of
 * dependency, or for one with a password.
 */
export function anonymousSource(spec: string): { url: string } | "needs a key" | undefined {
  const [address = ""] = spec.split("#");
  const short = /^(?:(github|gitlab|bitbucket):)?(\w[\w.-]*\/[\w.-]+)$/.exec(address);
  if (short && !/\.(tgz|tar|tar\.gz)$/.test(address))
    return { url: `https://${HOSTS[short[1] ?? "github"]}/${short[2]}` };
  const [, host = "", path] = /^(?:(?:git\+)?ssh:\/\/(?:[^@/]+@)?|git@)([^:/]+)[:/](.+)$/.exec(address) ?? [];
  if (path) return Object.values(HOSTS).includes(host) ? { url: `https://${host}/${path}` } : "needs a key";
  const url = address.replace(/^git\+/, "");
  if (!/^https?:/.test(url) || !URL.canParse(url)) return undefined;
  const { username, hostname, pathname } = new URL(url);
  const hosted = Object.values(HOSTS).includes(hostname) && /^\/[^/]+\/[^/]+\/?$/.test(pathname);
  return !username && (url !== address || hosted) ? { url } : undefined;
}

/** Asks as git does, with no credentials. Resolves with undefined if there is no clear answer. */
async function isPublic(url: string): Promise<boolean | undefined> {
  const refs = `${url.replace(/\/$/, "")}/info/refs?service=git-upload-pack`;
  const reply = await fetch(refs, { signal: AbortSignal.timeout(10_000) }).catch(() => undefined);
  await reply?.body?.cancel();
  if (reply && [401, 403, 404].includes(reply.status)) return false;
  return reply?.headers.get("content-type")?.includes("git-upload-pack") || undefined;
}

/** Cloud Build installs every dependency, the development ones too, and has none of the user's git credentials. */
export async function requireFetchable(folder: string, shell: Shell): Promise<void> {
  const manifest: Partial<Record<"dependencies" | "devDependencies", Record<string, string>>> =
    manifestIn(folder) ?? {};
  for (const [name, spec] of Object.entries({ ...manifest.devDependencies, ...manifest.dependencies })) {
    const source = anonymousSource(spec);
    if (!source) continue;
    let open: boolean | undefined;
    if (source === "needs a key") open = false;
    else if (!shell.dryRun) open = await isPublic(source.url);
    if (open) continue;
    const { problem, fix }: Finding = {
      problem: `${name} comes from the git repository ${spec}. Cloud Build has none of your git credentials, so it cannot fetch a private one.`,
      fix: `Put a copy inside this folder: mkdir -p vendor && npm install "./vendor/$(npm pack --silent --pack-destination vendor ${shellWord(spec)} | tail -n 1)"`,
    };
    if (open === false) throw new Error(`${problem} Nothing was changed.\n${fix}`);
    shell.tell("note", { problem, fix });
  }
}
