import type { Schema } from "../../bigquery/schema";
import { fieldFromApi } from "../../bigquery/schema";
import { tableName } from "../../bigquery/table-ref";
import { typeName } from "../../bigquery/type-names";
import { hasCurrentView } from "../../config/declaration";
import type { ActionConfig } from "../../config/model";
import { viewOf } from "../../records/log/views";
import type { LocalBigQuery } from "../bigquery";
import { sampleParams, sampleRows, sampleUser } from "../samples";
import type { ActionState, TablePreview } from "./state";

const PREVIEW_ROWS = 100;

export function localSchema({ table }: ActionConfig, local: LocalBigQuery): Schema {
  return (local.resource(tableName(table))?.schema?.fields ?? []).map(fieldFromApi);
}

export function actionState(action: ActionConfig, local: LocalBigQuery, folder: string): ActionState {
  const { name, label, description, path, triggers, rejects } = action;
  const schema = localSchema(action, local);
  const params = sampleParams(action, schema);
  const fromCell = Object.keys(params).length > 0 || !(triggers.includes("query") || triggers.includes("dashboard"));
  return {
    name,
    label,
    description,
    path,
    type: fromCell ? "cell" : triggers.includes("query") ? "query" : "dashboard",
    fromLookml: triggers.every((trigger) => trigger === "lookml"),
    tables: [
      { id: tableName(action.table), role: "Table" },
      ...(hasCurrentView(action) ? [{ id: tableName(viewOf(action, "current")), role: "Current view" }] : []),
      ...(rejects ? [{ id: tableName(rejects), role: "Rejects" }] : []),
    ],
    user: sampleUser(action),
    params,
    sampleRows: sampleRows(action, schema, folder),
  };
}

export async function previewOf(local: LocalBigQuery, id: string | undefined): Promise<TablePreview> {
  if (id === undefined) return { exists: false, count: 0, columns: [], rows: [] };
  const { fields, rows } = await local.read(id, PREVIEW_ROWS);
  return {
    exists: true,
    count: await local.count(id),
    columns: fields.map((field) => ({ name: field.name, type: typeName(fieldFromApi(field)) })),
    rows: rows.map((row) => fields.map(({ name }) => row[name])),
  };
}
