import { randomUUID } from "node:crypto";
import type { Report } from "../common/finding";
import { counted } from "../common/wording";
import type { StatusReport } from "../hub/status";
import { callHub, statusFindings, unexpectedReply } from "./hub-client";

interface Listing {
  integrations?: { name: string; form_url: string; params?: unknown[] }[];
}

/** Makes the calls of Looker's Add Action Hub and Test. It never calls execute. Resolves with the listed names. */
export async function checkDeployed(
  url: string,
  token: string | undefined,
  report: Report,
  warn: Report,
): Promise<string[] | undefined> {
  const listing = await callHub<Listing>(`${url}/`, token);
  const actions = listing.body?.integrations;
  if (!actions) {
    report("the listing", [unexpectedReply(listing)]);
    return undefined;
  }
  report(`the listing: ${counted(actions.length, "action")}`, []);
  const status = await callHub<StatusReport>(`${url}/status`, token);
  report("/status", statusFindings(status));
  if (status.body?.warnings) warn("/status", status.body.warnings);

  for (const { name, form_url: formUrl, params = [] } of actions) {
    const subject = `the form of ${name}`;
    // The token goes only where the user pointed.
    if (!formUrl.startsWith(`${url}/`)) {
      report(subject, [
        {
          problem: `The listing sends Looker to ${formUrl}.`,
          fix: `Set CALLBACK_URL_PREFIX to ${url}, or check that URL instead.`,
        },
      ]);
      continue;
    }
    const stranger = await callHub(formUrl, randomUUID());
    if (stranger.status === 200)
      report(subject, [{ problem: "It lets a wrong token in.", fix: "Deploy looker-writeback at this URL." }]);
    if (!token) continue;
    const form = await callHub<{ error?: string }>(formUrl, token, { data: { test: true }, form_params: {} });
    const error = form.status === 200 ? form.body?.error : undefined;
    if (Array.isArray(form.body)) report(subject, []);
    else if (params.length > 0 && error?.includes("user attribute"))
      report(`${subject}: it opens only for a Looker user, so deploy again for Looker's Test to pass`, []);
    else report(subject, [error ? { problem: error, fix: "" } : unexpectedReply(form)]);
  }
  return actions.map(({ name }) => name);
}
