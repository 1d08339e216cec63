import { isFailure, namingTable } from "../src/bigquery/errors";
import { datasetUrl, type RestApi, type RestCall, tableUrl } from "../src/bigquery/rest/api";
import { type TableAddress, tableName } from "../src/bigquery/table-ref";
import { DATA_EDITOR, ROLES } from "./roles";

const MAX_RACES = 5;
const CALL_MS = 60_000;
/** A dataset reads these roles back under their old names. */
const OLD_NAMES: Record<string, string> = { WRITER: DATA_EDITOR, READER: ROLES.read.fallback };

/** A table, or the dataset that it lies in. */
export interface Securable {
  scope: "table" | "dataset";
  address: TableAddress;
}

interface TablePolicy {
  bindings?: { role: string; members?: string[] }[];
}

interface Dataset {
  etag?: string;
  access?: { role?: string; userByEmail?: string; condition?: object }[];
}

/** An account's roles on one resource. `add` sends back all that was read, under its etag, so nothing is lost. */
interface Access {
  held: string[];
  add(role: string): Promise<unknown>;
}

/** Reads and adds to one account's roles on tables and datasets. */
export class Policies {
  constructor(
    private readonly rest: RestApi,
    private readonly email: string,
  ) {}

  async rolesOn(target: Securable): Promise<string[]> {
    return (await this.read(target).catch(naming(target))).held;
  }

  async grant(target: Securable, role: string): Promise<void> {
    for (let race = 1; ; race++) {
      try {
        const { held, add } = await this.read(target);
        if (!held.includes(role)) await add(role);
        return;
      } catch (error) {
        if (!isFailure(error, "conflict") || race === MAX_RACES) naming(target)(error);
      }
    }
  }

  private read({ scope, address }: Securable): Promise<Access> {
    return scope === "table" ? this.onTable(address) : this.onDataset(address);
  }

  private call<T>(call: RestCall): Promise<T> {
    return this.rest.call(call, this.rest.clock.now() + CALL_MS);
  }

  /** Tables take no conditions, and so only policy version 1. */
  private async onTable(address: TableAddress): Promise<Access> {
    const member = `serviceAccount:${this.email}`;
    const call = (verb: string, body: object): Promise<TablePolicy> =>
      this.call({ method: "POST", path: `${tableUrl(address)}:${verb}IamPolicy`, body });
    const policy = await call("get", { options: { requestedPolicyVersion: 1 } });
    const { bindings = [] } = policy;
    return {
      held: bindings.filter(({ members }) => members?.includes(member)).map(({ role }) => role),
      add(role) {
        const same = bindings.find((binding) => binding.role === role);
        const added = { role, members: [...(same?.members ?? []), member] };
        return call("set", {
          policy: { ...policy, version: 1, bindings: [...bindings.filter((binding) => binding !== same), added] },
        });
      },
    };
  }

  /** Version 3 shows a dataset's conditions. */
  private async onDataset(address: TableAddress): Promise<Access> {
    const { email } = this;
    const path = `${datasetUrl(address)}?accessPolicyVersion=3`;
    const { access = [], etag } = await this.call<Dataset>({ method: "GET", path });
    return {
      held: access
        .filter((entry) => entry.userByEmail === email && !entry.condition)
        .map(({ role = "" }) => OLD_NAMES[role] ?? role),
      add: (role) =>
        this.call({
          method: "PATCH",
          path,
          ifMatch: etag,
          body: { access: [...access, { role, userByEmail: email }] },
        }),
    };
  }
}

function naming({ scope, address }: Securable): (error: unknown) => never {
  return namingTable(
    tableName(address),
    scope === "table" ? "bigquery.tables.setIamPolicy" : "bigquery.datasets.update",
  );
}
