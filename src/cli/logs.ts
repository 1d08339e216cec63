import { existsSync } from "node:fs";
import { OUTCOMES, readLogs } from "../../deploy/logs";
import { DEFAULT_SERVICE } from "../../deploy/secret-name";
import { Shell } from "../../deploy/shell";
import { systemClock } from "../common/clock";
import { quoted, suggestion } from "../common/wording";
import { endpointsOf } from "../config/endpoints";
import type { Invocation, Run } from "./command";
import { configOf, UsageError } from "./command";

/** An action's own name stands for its operations too, if the file is at hand to say which those are. */
function listedNames(invocation: Invocation, name: string): string[] {
  const actions = existsSync(invocation.settings.configPath) ? configOf(invocation).actions : [];
  const action = actions.find((one) => one.name === name);
  return action ? endpointsOf(action).map((endpoint) => endpoint.name) : [name];
}

export const run: Run = async (invocation) => {
  const { text, settings, env, say } = invocation;
  const [action, outcome, since = "1d", limit = "50"] = ["action", "outcome", "since", "limit"].map(text);
  if (outcome !== undefined && !OUTCOMES.includes(outcome))
    throw new UsageError(`There is no outcome ${quoted(outcome)}. ${suggestion(outcome, OUTCOMES)}`);
  if (!/^[1-9]\d*[smhd]$/.test(since)) throw new UsageError("--since takes an age, such as 30m, 12h or 7d.");
  if (!/^[1-9]\d*$/.test(limit)) throw new UsageError("--limit takes a number.");
  const service = text("name") ?? DEFAULT_SERVICE;
  const lines = await readLogs(
    {
      service,
      project: settings.bigquery.project,
      region: text("region"),
      actions: action === undefined ? undefined : listedNames(invocation, action),
      outcome,
      webhookId: text("webhook-id"),
      since,
      limit,
    },
    new Shell({ dryRun: false, env, clock: systemClock, say() {} }),
  );
  say(
    lines.length > 0
      ? lines.join("\n")
      : `${service} has no such requests in the last ${since}. Try a longer --since, or fewer filters.`,
  );
  return 0;
};
