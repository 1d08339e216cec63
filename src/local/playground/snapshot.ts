import { fieldFromApi, findNamed } from "../../bigquery/schema";
import type { TableRef } from "../../bigquery/table-ref";
import { quoteIdentifier, tableName } from "../../bigquery/table-ref";
import { typeName } from "../../bigquery/type-names";
import { hasCurrentView, prefills, userAttributes } from "../../config/declaration";
import { actionsSharingTable } from "../../config/edits";
import type { ActionEndpoint } from "../../config/endpoints";
import { endpointsOf } from "../../config/endpoints";
import type { ActionConfig, HubConfig } from "../../config/model";
import { needsEffective } from "../../config/source-columns";
import { decisionsOf } from "../../records/stores/log/decisions-view";
import { effectiveOf } from "../../records/stores/log/effective-view";
import type { LogView } from "../../records/stores/log/views";
import { viewOf, viewsFor } from "../../records/stores/log/views";
import type { LocalBigQuery } from "../bigquery";
import { localSchema } from "../local-tables";
import type { SampleFiles } from "../result-files";
import { sampleUsers } from "../sample-users";
import { sampleParams, sampleResultCsv } from "../samples";
import { StoredSamples } from "../stored-samples";
import type { ActionState, EndpointState, PlaygroundState, TablePreview } from "./state";

const PREVIEW_ROWS = 100;

const VIEW_ROLES: Record<LogView, string> = {
  current: "Current view",
  pending: "Waiting for approval",
  history: "History",
};

function tablesOf(action: ActionConfig, actions: ActionConfig[], local: LocalBigQuery): ActionState["tables"] {
  const view = (name: LogView): [TableRef, string] => [viewOf(action, name), VIEW_ROLES[name]];
  const views = viewsFor(actionsSharingTable(actions, action));
  const tables: [TableRef | undefined, string][] = action.mode.keepsEditLog
    ? [
        ...(Object.keys(VIEW_ROLES) as LogView[]).filter((name) => views.includes(name)).map(view),
        [views.includes("pending") ? decisionsOf(action.table) : undefined, "Decisions"],
        [action.table, "Log of edits"],
      ]
    : [[action.table, "Table"], ...(hasCurrentView(action) ? [view("current")] : [])];
  const effective = effectiveOf(action.table);
  if (action.mode.keepsEditLog && local.resource(tableName(effective))?.view)
    tables.splice(needsEffective([action]) ? 0 : 1, 0, [effective, "Effective view"]);
  tables.push([action.rejects, "Rejects"]);
  return tables.flatMap(([ref, role]) =>
    ref ? { id: tableName(ref), role, isView: ref !== action.table && ref !== action.rejects } : [],
  );
}

async function endpointState(
  action: ActionConfig,
  endpoint: ActionEndpoint,
  local: LocalBigQuery,
  files: SampleFiles,
): Promise<EndpointState> {
  const { name, label, description, path, triggers, allow, operation } = endpoint;
  const schema = localSchema(action, local);
  // The other operations are about no record in particular.
  const isOfOneRecord = operation === undefined || operation === "remove";
  const params = isOfOneRecord ? await sampleParams(action, schema, new StoredSamples(local)) : {};
  const fromCell = Object.keys(params).length > 0 || !(triggers.includes("query") || triggers.includes("dashboard"));
  return {
    name,
    label,
    description,
    path,
    type: fromCell ? "cell" : triggers.includes("query") ? "query" : "dashboard",
    fromLookml: triggers.every((trigger) => trigger === "lookml"),
    attributes: userAttributes(action, allow),
    params,
    sampleRows: isOfOneRecord ? sampleResultCsv(action, schema, files) : undefined,
    samplePaste: operation === "paste" ? files.get(name) : undefined,
  };
}

export type Samples = Pick<PlaygroundState, "actions" | "users">;

export async function samplesOf({ actions }: HubConfig, local: LocalBigQuery, files: SampleFiles): Promise<Samples> {
  const states = actions.map(async (action): Promise<ActionState> => {
    const endpoints = await Promise.all(
      endpointsOf(action).map((endpoint) => endpointState(action, endpoint, local, files)),
    );
    return {
      endpoints: endpoints as ActionState["endpoints"],
      showsRecords: prefills(action),
      tables: tablesOf(action, actions, local),
    };
  });
  return { actions: await Promise.all(states), users: await sampleUsers(actions, new StoredSamples(local)) };
}

async function newestRows(local: LocalBigQuery, id: string): ReturnType<LocalBigQuery["read"]> {
  const { view, schema } = local.resource(id) ?? {};
  const fields = schema?.fields ?? [];
  if (view && findNamed(fields, "_edited_at")) {
    const order = ["_edited_at DESC", ...fields.map((_, index) => index + 1)].join(", ");
    return local.query(`SELECT * FROM ${quoteIdentifier(id)} ORDER BY ${order} LIMIT ${PREVIEW_ROWS}`);
  }
  const last = await local.read(id, PREVIEW_ROWS);
  return { ...last, rows: last.rows.toReversed() };
}

export async function previewOf(local: LocalBigQuery, id: string | undefined): Promise<TablePreview> {
  if (id === undefined) return { exists: false, count: 0, columns: [], rows: [] };
  const { fields, rows } = await newestRows(local, id);
  return {
    exists: true,
    count: await local.count(id),
    columns: fields.map((field) => ({ name: field.name, type: typeName(fieldFromApi(field)) })),
    rows: rows.map((row) => fields.map(({ name }) => row[name])),
  };
}
