import type { Clock } from "../../common/clock";
import type { Finding } from "../../common/finding";

// Whoever has a webhook's URL can post to its channel, so no text that is made here holds any part of one.

const POST_MS = 2000;
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

function isUsable(url: string): boolean {
  if (!URL.canParse(url)) return false;
  const { protocol, hostname, username, password } = new URL(url);
  return !username && !password && (protocol === "https:" || (protocol === "http:" && LOOPBACK.test(hostname)));
}

/** Returns why nothing can be posted to `url`, which is the value of `variable`. */
export function webhookFinding(variable: string, url: string | undefined): Finding | undefined {
  if (url !== undefined && isUsable(url)) return undefined;
  const fault = url === undefined ? "is not set" : "does not hold an https URL without a user name";
  return {
    problem: `The variable ${variable} ${fault}, so no message is sent.`,
    fix: `Put the webhook's URL in the secret ${variable}, and deploy again.`,
  };
}

/** Posts once, since a second try could show the message twice. Resolves with what went wrong, and never rejects. */
export async function post(url: string, text: string, clock: Clock): Promise<string | undefined> {
  const controller = new AbortController();
  const cancel = clock.after(POST_MS, () => controller.abort());
  try {
    const reply = await fetch(url, {
      method: "POST",
      headers: { "content-type": "application/json; charset=utf-8" },
      // Google Chat refuses any field that it does not know, so none of Slack's switches can be added.
      body: JSON.stringify({ text }),
      redirect: "manual",
      signal: controller.signal,
    });
    await reply.body?.cancel().catch(() => {});
    return reply.ok ? undefined : `answered HTTP ${reply.status}`;
  } catch (error) {
    if (controller.signal.aborted) return `did not answer within ${POST_MS / 1000} seconds`;
    const code = (error as { cause?: { code?: unknown } }).cause?.code;
    return `could not be reached${typeof code === "string" ? ` (${code})` : ""}`;
  } finally {
    cancel();
  }
}
