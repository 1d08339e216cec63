import { findingLines } from "../src/common/finding";
import type { StatusCheck, StatusReport } from "../src/hub/status";
import { callHub, type HubReply, statusFindings } from "../src/setup/hub-client";
import { POLICY_ADVICE } from "./service";
import type { Shell } from "./shell";

/** The failed checks that come from the lookup tables which could not be granted. */
function excusedIn({ body }: HubReply<StatusReport>, ungranted: string[]): StatusCheck[] {
  const failed = Array.isArray(body?.checks) ? body.checks.filter(({ ok }) => !ok) : [];
  // Without the token no table is named, so only their number can tell.
  const unnamed = failed.filter(({ check, table }) => check === "table" && table === undefined);
  return [
    ...failed.filter(({ table }) => table !== undefined && ungranted.includes(table)),
    ...(unnamed.length <= ungranted.length ? unnamed : []),
  ];
}

/** Waits until the function's own /status passes, and throws with the causes if it does not. */
export async function requireHealthy(
  url: string,
  token: string | undefined,
  ungranted: string[],
  shell: Shell,
): Promise<void> {
  const wait = shell.wait();
  for (;;) {
    const reply = await callHub<StatusReport>(`${url}/status`, token);
    const excused = excusedIn(reply, ungranted);
    const findings = statusFindings(reply, excused);
    if (findings.length === 0) {
      for (const warning of reply.body?.warnings ?? []) shell.tell("note", warning);
      if (excused.length === 0) return shell.say("  Every check passes.");
      const tables = [...new Set(excused.map(({ table }) => table ?? `a table, probably ${ungranted[0]}`))];
      return shell.say(`  The function cannot read ${tables.join(" or ")} yet. Every other check passes.`);
    }
    const mayPass =
      reply.status === 403 ||
      findings.every(({ problem, fix }) => /permission|denied|check fails|HTTP 5/i.test(problem + fix));
    if (mayPass && (await wait.more("Not ready yet: new grants can take seven minutes or more to apply."))) continue;
    const lines = findings.map((finding) => findingLines("problem", finding)).join("\n");
    throw new Error(
      `The function is deployed, but it is not ready.\n${lines}${reply.status === 403 ? `\n\nThe likely cause: ${POLICY_ADVICE}` : ""}`,
    );
  }
}
