import type { Finding } from "../src/common/finding";
import { DENIED, type Inventory } from "./inventory";
import type { ProjectSetup } from "./project-setup";
import type { Variables, WebhookSecrets } from "./service";
import { failedWith, type Shell } from "./shell";
import { API_OFF } from "./waiting";

type SecretState = "ready" | "missing" | "disabled" | "unseen";

/** The secrets that hold the URLs of `notify`. Their values are never read, and no missing one stops a deployment. */
export class Webhooks {
  constructor(
    private readonly shell: Shell,
    private readonly inventory: Inventory,
    private readonly setup: ProjectSetup,
    private readonly project: string,
    private readonly setsUp: boolean,
  ) {}

  /** Grants each secret that has a value. `variables` are the service's, and secrets of their names fill `filled`. */
  async prepare(names: string[], variables: Variables | undefined, filled: string[]): Promise<WebhookSecrets> {
    const secrets: WebhookSecrets = { fill: [], drop: [] };
    if (names.length > 0) this.shell.say("Looking for the webhooks' secrets");
    for (const name of names) {
      // Cloud Run does not let a secret take the place of a plain variable.
      if (variables?.get(name) !== undefined) {
        this.shell.tell("note", {
          problem: `The service has a plain variable ${name}, which is left as it is.`,
          fix: "To use the secret of that name, remove the variable from the service, and deploy again.",
        });
        continue;
      }
      const state = await this.stateOf(name);
      const isFilled = variables?.has(name) === true;
      if (state === "ready") {
        if (this.setsUp) await this.setup.grantSecret([name, `--project=${this.project}`]);
        secrets.fill.push(name);
      } else if (state !== "unseen" || !isFilled) {
        this.shell.tell("warning", this.warningOf(name, state));
        // An instance cannot start while one of its variables names a secret that has no value.
        if (isFilled) secrets.drop.push(name);
      }
    }
    // One that hub.yaml does not name may be a former webhook's or the user's own, so it stays while it works.
    for (const name of filled.filter((one) => !names.includes(one))) {
      if (!["missing", "disabled"].includes(await this.stateOf(name))) continue;
      this.shell.say(`Taking the variable ${name} off the service, since its secret has no value`);
      secrets.drop.push(name);
    }
    return secrets;
  }

  private async stateOf(name: string): Promise<SecretState> {
    const { inventory, shell, project, setsUp } = this;
    const command = ["gcloud", "secrets", "versions", "describe", "latest", `--secret=${name}`, `--project=${project}`];
    command.push("--format=value(state)");
    try {
      const state = await (setsUp ? inventory.find(command) : inventory.ask(command));
      if (shell.dryRun || state === "ENABLED") return "ready";
      return state === undefined ? "missing" : "disabled";
    } catch (error) {
      if (failedWith(error, DENIED) || failedWith(error, API_OFF.sign)) return "unseen";
      throw error;
    }
  }

  private warningOf(name: string, state: Exclude<SecretState, "ready">): Finding {
    if (state === "unseen")
      return {
        problem: `You may not see the secret ${name}, so the hub does not get it, and sends no message there.`,
        fix: "Get roles/secretmanager.viewer on it, and deploy again.",
      };
    const place = `${name} --project=${this.project} --data-file=-`;
    const adding = `gcloud secrets versions add ${place}`;
    const command = state === "missing" ? `gcloud secrets create ${place}` : adding;
    return {
      problem: `The secret ${name} ${state === "missing" ? "has no value" : "has its latest version turned off"}, so the hub sends no message there.`,
      fix: `Give the webhook's URL to this command, and deploy again: ${command}`,
    };
  }
}
