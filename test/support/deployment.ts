import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { TestContext } from "node:test";
import { deploy } from "../../deploy/deploy";
import { Shell } from "../../deploy/shell";
import { explained } from "../../src/cli/failures";
import { loadConfig } from "../../src/config";
import { readSettings } from "../../src/settings";
import { emulatorEnv, ROOT, startHub, TOKEN, tempFolder } from "./hub";
import { cli } from "./processes";

const { answer } = require("./gcloud-stand-in.cjs");

export const ACCOUNT = "looker-writeback@acme.iam.gserviceaccount.com";
export const TUTORIAL = readFileSync(join(ROOT, "hub.yaml"), "utf8");
/** The arguments of each gcloud command that was run, or printed for the user to run. */
export const everyCall: string[][] = [];

export async function locationOf({ restUrl }: { restUrl: string }, dataset: string): Promise<string | undefined> {
  return ((await (await fetch(`${restUrl}/bigquery/v2/projects/acme/datasets/${dataset}`)).json()) as any).location;
}

/** A folder to deploy, with the stand-in as the only gcloud on the path, and a hub that answers /status. */
export async function project(t: TestContext, config = TUTORIAL, given: object = {}) {
  const hub = await startHub(t, { config, env: { GOOGLE_CLOUD_PROJECT: "acme" } });
  const cwd = tempFolder(t);
  const file = join(cwd, "state.json");
  const env = { ...emulatorEnv(hub.bigquery), PATH: cwd, STAND_IN: file };
  const depend = (spec: string) =>
    writeFileSync(join(cwd, "package.json"), JSON.stringify({ dependencies: { "looker-writeback": spec } }));
  depend("^0.1.0");
  writeFileSync(join(cwd, "hub.yaml"), config);
  writeFileSync(
    join(cwd, "gcloud"),
    `#!${process.execPath}\nrequire(${JSON.stringify(join(ROOT, "test/support/gcloud-stand-in.cjs"))}).main();`,
    { mode: 0o755 },
  );
  let state: any = { accounts: [], roles: {}, failures: [], url: hub.url, hubToken: TOKEN, ...given };

  async function recorded(change: object, run: () => Promise<{ code: number; stdout: string; stderr: string }>) {
    writeFileSync(file, JSON.stringify({ ...state, ...change, calls: [] }));
    const result = await run();
    state = JSON.parse(readFileSync(file, "utf8"));
    const calls: string[][] = state.calls.map(({ args }: any) => args);
    const advised = [...result.stdout.matchAll(/^ +(?:Fix: )?gcloud (.*)$/gm)].map(([, line = ""]) => line.split(" "));
    everyCall.push(...calls, ...advised);
    return { ...result, output: result.stdout + result.stderr, state, lines: calls.map((args) => args.join(" ")) };
  }

  /** In this process, on the hub's test clock, so that no wait is real and no process is spawned. */
  async function inProcess(flags: string) {
    const text = (flag: string) => new RegExp(`--${flag}=(\\S+)`).exec(flags)?.[1];
    const choices = {
      project: text("project"),
      region: text("region"),
      name: text("name") ?? "looker-writeback",
      location: undefined,
      url: undefined,
      maxInstances: undefined,
      configPath: "hub.yaml",
      skipsInvokerCheck: flags.includes("--no-invoker-iam-check"),
      skipsSetup: flags.includes("--skip-setup"),
    };
    let stdout = "";
    const shell = new Shell({ dryRun: false, env, clock: hub.clock, say: (line) => (stdout += `${line}\n`) });
    shell.attempt = async ([program, ...args], options) => {
      shell.say(`  $ ${program} ${args.join(" ")}`);
      if (program !== "gcloud") return { ok: true, stdout: "", stderr: "" };
      return answer(args, options?.input ?? "", file);
    };
    process.chdir(cwd);
    try {
      await deploy(loadConfig("hub.yaml"), choices, readSettings(env), shell);
      return { code: 0, stdout, stderr: "" };
    } catch (error) {
      return { code: 1, stdout, stderr: explained(error) };
    } finally {
      process.chdir(ROOT);
    }
  }

  return {
    ...hub,
    cwd,
    depend,
    /** `change` alters the stand-in's state first. */
    deploy: (flags = "", change: object = {}) => recorded(change, () => inProcess(flags)),
    /** Through the built command line. */
    command: (flags = "") => recorded({}, () => cli(t, `deploy ${flags}`, { cwd, env })),
    logs: (flags: string, logs: object[]) => recorded({ logs }, () => cli(t, `logs ${flags}`, { cwd, env })),
    bindings: (id: string) => (hub.bigquery.resource(id) as any).iamPolicy?.bindings,
  };
}
