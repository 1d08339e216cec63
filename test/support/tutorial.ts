import assert from "node:assert/strict";
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { TestContext } from "node:test";
import { until } from "./clock";
import { post, ROOT, succeeded } from "./hub";
import { run, startDev } from "./processes";

/** Does what docs/start/tutorial.md says, in an empty folder. `installed` is what stands for PACKAGE. */
export async function followTutorial(
  t: TestContext,
  cwd: string,
  installed: string,
  env: Record<string, string | undefined>,
): Promise<void> {
  const text = readFileSync(join(ROOT, "docs/start/tutorial.md"), "utf8");
  const output = new Map<string, string>();
  let dev: Awaited<ReturnType<typeof startDev>> | undefined;
  const user = { email: "ana@example.com", cost_centers: "%" };
  const call = (path: string, body: object) =>
    post(`${dev?.url}${path}`, body, { authorization: 'Token token="local-token"' });
  const paste = async (rows: string) =>
    (await call("/actions/budget-paste/execute", { data: user, form_params: { rows } })).body;

  for (const [, prose = "", language, block = ""] of text.matchAll(/(.*?)^```(\w+)\n(.*?)^```/gms)) {
    const [, verb, file] = [...prose.matchAll(/(Save this as|Add this to the end of)\s+`([^`]+)`/g)].at(-1) ?? [];
    if (language === "tsv") {
      await until(async () => (await call("/", {})).text.includes("budget-paste"));
      succeeded((await paste(block)).looker);
    } else if (language !== "sh") {
      assert.ok(file, `The tutorial does not say where this goes: ${block}`);
      (verb === "Save this as" ? writeFileSync : appendFileSync)(join(cwd, file), block);
    }
    for (const line of language === "sh" ? block.trim().split("\n") : []) {
      const command = ["sh", "-c", line.replace("PACKAGE", `"${installed}"`).replace("npx ", "npx --no ")];
      if (line.endsWith(" dev")) dev = await startDev(t, { cwd, env }, command);
      else {
        const ran = await run(t, command, { cwd, env });
        assert.equal(ran.code, 0, `${line}\n${ran.output}`);
        output.set(line.split(" ")[2] ?? "", ran.stdout);
      }
    }
  }

  assert.match(output.get("test") ?? "", /A manager edits only the open months/);
  assert.match(
    output.get("deploy") ?? "",
    /^Plan for the project acme, as the environment prod:.*finance.budget, and its views.*read finance.closed_months/s,
  );
  const rows = (await (await fetch(`${dev?.url}/playground/tables/finance.budget_current`)).json()) as any[];
  assert.deepEqual([rows.length, rows.reduce((sum, { amount }) => sum + Number(amount), 0)], [6, 61_900]);
  assert.match((await paste("Cost center,Jan 2031\nSales,1")).looker.message, /That month is closed/);
  assert.equal((await fetch(`${dev?.url}/actions/budget/grid`)).status, 200);
  await dev?.stop();
}
