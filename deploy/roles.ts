import { listed } from "../src/common/wording";
import type { TableUse } from "../src/config/table-uses";
import { DENIED, type Inventory } from "./inventory";
import { CommandFailed, failedWith, type Shell } from "./shell";
import { API_OFF, NEW_ACCOUNT, NEW_ROLE } from "./waiting";

export type Need = TableUse["need"] | "query";

export const DATA_EDITOR = "roles/bigquery.dataEditor";

interface CustomRole {
  id: string;
  permissions: string[];
  /** The narrowest of Google's own roles that has these permissions. */
  fallback: string;
}

export const ROLES: Record<Need, CustomRole> = {
  write: {
    id: "lookerWritebackWriter",
    permissions: ["bigquery.tables.get", "bigquery.tables.updateData"],
    fallback: DATA_EDITOR,
  },
  read: {
    id: "lookerWritebackReader",
    permissions: ["bigquery.tables.get", "bigquery.tables.getData"],
    fallback: "roles/bigquery.dataViewer",
  },
  grow: {
    id: "lookerWritebackGrower",
    permissions: ["bigquery.tables.create", "bigquery.tables.update"],
    fallback: DATA_EDITOR,
  },
  describe: {
    id: "lookerWritebackInspector",
    permissions: ["bigquery.tables.get"],
    fallback: "roles/bigquery.metadataViewer",
  },
  query: { id: "lookerWritebackJobUser", permissions: ["bigquery.jobs.create"], fallback: "roles/bigquery.jobUser" },
};

/** Matches a refusal that will not pass. A passing failure must not lead to a wider role. */
const CANNOT = new RegExp(`${DENIED.source}|FAILED_PRECONDITION|marked for deletion|deleted state|maximum number`, "i");

interface RoleDescription {
  deleted?: boolean;
  stage?: string;
  includedPermissions?: string[];
}

/** A role that we may not look at can still be granted, if it exists. */
type RoleState = "ready" | "unseen" | { unusable: string };

/** The custom roles. One can be granted only inside its own project, so each project that has a table needs its own. */
export class Roles {
  private readonly roleStates = new Map<string, RoleState>();

  constructor(
    private readonly shell: Shell,
    private readonly inventory: Inventory,
    private readonly home: string,
    private readonly mayChange: boolean,
  ) {}

  async preview(need: Need, project: string): Promise<void> {
    await this.inventory.preview(describing(need, project)).catch((error: unknown) => {
      if (!hidden(error)) throw error;
      this.roleStates.set(roleName(need, project), "unseen");
    });
  }

  /** Calls `grant` with the custom role, or else with the fallback. Resolves with the one that was granted. */
  async bind(need: Need, project: string, grant: (role: string) => Promise<unknown>): Promise<string> {
    const { shell } = this;
    const name = roleName(need, project);
    let roleState = this.roleStates.get(name) ?? (await this.prepare(need, project));
    this.roleStates.set(name, roleState);
    if (typeof roleState === "string") {
      try {
        await shell.retryWhileDelayed(roleState === "ready" ? [NEW_ACCOUNT, NEW_ROLE] : [NEW_ACCOUNT], () =>
          grant(name),
        );
        return name;
      } catch (error) {
        if (roleState === "ready" || !failedWith(error, NEW_ROLE.sign)) throw error;
        roleState = { unusable: "does not exist, and you may not manage roles there" };
      }
    }
    const { fallback, permissions } = ROLES[need];
    await shell.retryWhileDelayed([NEW_ACCOUNT], () => grant(fallback));
    shell.tell("warning", {
      problem: `${name} ${roleState.unusable}. So the function gets ${fallback}, which ${fallback === DATA_EDITOR ? "also lets it delete tables" : "allows more than it needs"}.`,
      fix: `Deploy with roles/iam.roleAdmin on ${project}${this.mayChange ? "" : " and without --skip-setup"}, or ask for that custom role, with ${listed(permissions)}, and deploy again.`,
    });
    return fallback;
  }

  private async prepare(need: Need, project: string): Promise<RoleState> {
    const { inventory, shell, mayChange } = this;
    const command = describing(need, project);
    let answer: string | undefined;
    try {
      answer = await (mayChange && project === this.home ? inventory.find(command) : inventory.ask(command));
    } catch (error) {
      if (hidden(error)) return "unseen";
      throw error;
    }
    if (shell.dryRun && !mayChange) return "unseen";
    const role = answer === undefined ? undefined : (JSON.parse(answer) as RoleDescription);
    const extra = role?.includedPermissions?.filter((one) => !ROLES[need].permissions.includes(one)) ?? [];
    if (extra.length > 0) {
      shell.tell("warning", {
        problem: `${roleName(need, project)} also allows ${listed(extra)}, which the hub does not need.`,
        fix: `gcloud iam roles update ${ROLES[need].id} --project=${project} --remove-permissions=${extra.join(",")}`,
      });
    }
    for (const { fault, verb, flags } of repairsFor(need, role)) {
      if (!mayChange) return { unusable: `${fault}, and --skip-setup leaves roles as they are` };
      const repair = ["gcloud", "iam", "roles", verb, ROLES[need].id, `--project=${project}`, ...flags, "--quiet"];
      const { ok, stderr } = await shell.attempt(repair, { when: `if it ${fault}` });
      if (ok || shell.dryRun) continue;
      if (CANNOT.test(stderr)) return { unusable: `${fault}, and gcloud could not ${verb} it (${gist(stderr)})` };
      if (!/already.exists/i.test(stderr)) throw new CommandFailed(repair, stderr);
    }
    return "ready";
  }
}

function roleName(need: Need, project: string): string {
  return `projects/${project}/roles/${ROLES[need].id}`;
}

function describing(need: Need, project: string): string[] {
  return ["gcloud", "iam", "roles", "describe", ROLES[need].id, `--project=${project}`, "--format=json"];
}

function hidden(error: unknown): boolean {
  return failedWith(error, DENIED) || failedWith(error, API_OFF.sign);
}

function gist(stderr: string): string {
  return (/^ERROR: (?:\(\S+\) )?(.*)/m.exec(stderr)?.[1] ?? stderr).trim();
}

function repairsFor(need: Need, role: RoleDescription | undefined): { fault: string; verb: string; flags: string[] }[] {
  const { permissions } = ROLES[need];
  if (!role) {
    const flags = [`--title=Looker writeback: ${need}`, `--permissions=${permissions.join(",")}`, "--stage=GA"];
    return [{ fault: "does not exist", verb: "create", flags }];
  }
  const lacking = permissions.filter((one) => !role.includedPermissions?.includes(one));
  return [
    role.deleted === true && { fault: "is deleted", verb: "undelete", flags: [] },
    role.stage === "DISABLED" && { fault: "is disabled", verb: "update", flags: ["--stage=GA"] },
    lacking.length > 0 && {
      fault: `lacks ${listed(lacking)}`,
      verb: "update",
      flags: [`--add-permissions=${lacking.join(",")}`],
    },
  ].filter((repair) => repair !== false);
}
