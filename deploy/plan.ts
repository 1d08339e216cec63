import { tableName } from "../src/bigquery/table-ref";
import { listed } from "../src/common/wording";
import { hasCurrentView } from "../src/config/declaration";
import { actionsSharingTable } from "../src/config/edits";
import { endpointsOf } from "../src/config/endpoints";
import type { HubConfig } from "../src/config/model";
import { stagingOf } from "../src/config/staging";
import { webhooksOf } from "../src/config/webhooks";
import { effectiveOf } from "../src/records/stores/log/effective-view";
import { viewsFor } from "../src/records/stores/log/views";
import { companionsOf } from "../src/setup/companions";
import { sourcesOf } from "../src/setup/effective";
import type { Grant } from "./access";
import type { ProjectSetup } from "./project-setup";

export interface Planned {
  config: HubConfig;
  service: { name: string; project: string; region: string };
  setup: ProjectSetup;
  setsUp: boolean;
  grants: Grant[];
  /** What exists already. It is absent in a dry run, which looks at nothing. */
  found?: { hasService: boolean; accounts: string[]; hasSecret: boolean };
  /** What `apply` would do, if BigQuery could be asked. */
  tableSteps?: string[];
}

const NEEDS = { write: "write to", read: "read", grow: "create and extend", describe: "see the columns of" };

function declaredTables({ actions }: HubConfig): string[] {
  const byName = new Map(actions.map((action) => [tableName(action.table), actionsSharingTable(actions, action)]));
  return [
    ...[...byName].map(([name, sharingActions]) => {
      const kinds = sharingActions[0]?.mode.keepsEditLog
        ? viewsFor(sharingActions)
        : sharingActions.some(hasCurrentView)
          ? ["current"]
          : [];
      const views =
        kinds.length > 0
          ? `, and its ${kinds.length > 1 ? "views" : "view"} ${listed(kinds.map((kind) => `_${kind}`))}`
          : "";
      return `create or extend ${name}${views}`;
    }),
    ...[...byName.values()].flatMap((sharingActions) => {
      const [[first], [source]] = [sharingActions, sourcesOf(sharingActions)];
      if (!first || !source) return [];
      return `create or update ${tableName(effectiveOf(first.table))}, if ${tableName(source)} has the whole key`;
    }),
    ...[...byName.values()].flatMap(companionsOf).map(({ ref }) => `create ${tableName(ref)}, if it is missing`),
    ...new Set(
      actions.flatMap(({ mode, table }) => (mode.stagesRows ? `create or extend ${tableName(stagingOf(table))}` : [])),
    ),
    ...new Set(actions.flatMap(({ rejects }) => (rejects ? `create ${tableName(rejects)}, if it is missing` : []))),
  ];
}

/** What a deployment will change, in words. */
export function planText({ config, service, setup, setsUp, grants, found, tableSteps }: Planned): string {
  const { environment, environments, actions } = config;
  const verb = (exists: boolean | undefined, ifExists: string, ifUnknown: string): string => {
    if (exists === undefined) return ifUnknown;
    return exists ? ifExists : "create";
  };
  const accounts = [setup.account, setup.builder].filter((account) => !found?.accounts.includes(account));
  const secret = found
    ? `${verb(found.hasSecret, "keep", "")} ${setup.secret[0]}`
    : `create ${setup.secret[0]} for a new service; one that exists keeps its own`;
  const parts: [string, string[]][] = [
    ["Service", [`${verb(found?.hasService, "update", "create or update")} ${service.name} in ${service.region}`]],
    [
      "Actions",
      [
        listed(
          actions.flatMap(endpointsOf).map(({ name }) => name),
          "and",
          40,
        ),
      ],
    ],
    ["APIs", setsUp ? ["enable those that the build and the hub need"] : []],
    ["Accounts", setsUp ? accounts.map((account) => `create ${account}${found ? "" : ", if it is missing"}`) : []],
    ["Secret", setsUp ? [secret] : []],
    ["Webhooks", webhooksOf(config).map((name) => `give the hub the secret ${name}, if it has a value`)],
    ["Tables", tableSteps?.length === 0 ? ["nothing to change"] : (tableSteps ?? declaredTables(config))],
    [
      "Access",
      grants.map(
        ({ needs, names }) => `let the hub ${listed(needs.map((need) => NEEDS[need]))} ${listed([...new Set(names)])}`,
      ),
    ],
  ];
  const unchosen = environments.length > 0 ? `, with no environment (--env takes ${listed(environments, "or")})` : "";
  return [
    `Plan for the project ${service.project}${environment ? `, as the environment ${environment.name}` : unchosen}:`,
    ...parts.flatMap(([title, lines]) => lines.map((line, at) => `  ${(at === 0 ? title : "").padEnd(10)}${line}`)),
    "Nothing is dropped or retyped, and no access is taken away.\n",
  ].join("\n");
}
