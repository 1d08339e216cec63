import { optionFindings, prefillFindings } from "../actions/health/dry-runs";
import type { BigQuery } from "../bigquery";
import { fieldsOf, type TableResource } from "../bigquery/rest/table-admin";
import type { Schema } from "../bigquery/schema";
import { findNamed } from "../bigquery/schema";
import { type TableRef, tableName } from "../bigquery/table-ref";
import { typeName } from "../bigquery/type-names";
import { columnMisfits, columnsFor, primaryKeyMisfits, unfilledMisfits } from "../columns/table-fit";
import type { Finding } from "../common/finding";
import { listed, suggestion } from "../common/wording";
import { changesInPlace, declaredType, hasCurrentView, optionTableOf, usesSource } from "../config/declaration";
import type { ActionConfig, HubConfig } from "../config/model";
import { declaredFields, REJECT_FIELDS, withFields } from "../config/table-design";
import { viewOf } from "../records/log/views";
import { icebergMisfits, keyTypeMisfits } from "./type-misfits";

const APPLY = 'Run "looker-writeback apply".';

export function typeMisfits(action: ActionConfig, schema: Schema): Finding[] {
  return action.columns.flatMap(({ name, type }) => {
    const field = findNamed(schema, name);
    if (!type || !field || typeName(field).toLowerCase() === typeName(type).toLowerCase()) return [];
    return {
      problem: `The column ${name} of ${tableName(action.table)} is ${typeName(field)}, but hub.yaml says ${typeName(type)}.`,
      fix: `Write type: ${typeName(field)}, or change the column yourself: apply never retypes one.`,
    };
  });
}

/** What is allowed but unlikely to be meant, judged from the file alone. */
export function warningsAbout(action: ActionConfig, hub: HubConfig): Finding[] {
  const has = (trigger: ActionConfig["triggers"][number]): boolean => action.triggers.includes(trigger);
  const sharing = hub.actions.filter(
    ({ table, write }) => write !== "delete" && tableName(table) === tableName(action.table),
  );
  const left = [...new Set(sharing.flatMap(({ columns }) => columns.map(({ name }) => name)))].filter(
    (name) => !findNamed(action.columns, name),
  );
  const all: [boolean, string, string][] = [
    [
      hasCurrentView(action) && action.rows === "once" && left.length > 0,
      `The current view shows a record's latest row whole, so an edit by this action hides ${listed(left)}.`,
      "Give each action a table of its own, or all the columns.",
    ],
    [
      action.allow.some(({ patterns }) => patterns.some((pattern) => pattern.startsWith("@"))),
      "A value under allow starts with @, so it matches no address.",
      'For a whole domain, write "*@example.com".',
    ],
    [
      action.rows === "each" && hub.lookerOrigins.length === 0,
      "No result can be downloaded, since looker_url is not set.",
      "Add looker_url with your Looker's address.",
    ],
    [
      usesSource(action, "param") && !has("lookml"),
      "Only LookML sends a param, and it is not a trigger.",
      "Add lookml to triggers.",
    ],
    [
      usesSource(action, "cell") && !has("cell") && !has("lookml"),
      "No trigger sends a cell.",
      "Add cell or lookml to triggers.",
    ],
    [
      action.trustWebhookToken && !has("lookml"),
      "trust_webhook_token has no effect without a lookml trigger.",
      "Remove it.",
    ],
    [
      action.write === "append" && action.key.length > 0 && !hasCurrentView(action),
      "The key yields no current view, since no column holds now.",
      "Add a column such as updated_at: now.",
    ],
  ];
  return all.filter(([applies]) => applies).map(([, problem, fix]) => ({ problem, fix }));
}

/** Holds an action against the live tables. It changes nothing. */
export async function liveFindings(
  action: ActionConfig,
  hub: HubConfig,
  bigquery: BigQuery,
  deadline: number,
): Promise<Finding[]> {
  const admin = await bigquery.admin();
  const find = (ref: TableRef): Promise<TableResource | undefined> => bigquery.describe(ref, deadline);
  const grows = action.schema === "grow";
  const table = await find(action.table);
  const findings = table || grows ? tableMisfits(action, hub, table) : [absent(action.table, howToCreate(action))];
  if (table && findings.length === 0)
    findings.push(...(await prefillFindings(bigquery, action, fieldsOf(table), deadline)));
  if (table?.biglakeConfiguration) findings.push(...icebergMisfits(action, declaredFields(action)));
  if (table && hasCurrentView(action) && !(await find(viewOf(action, "current"))))
    findings.push(absent(viewOf(action, "current"), APPLY));
  if (!table && grows && !(await admin.hasDataset(await bigquery.address(action.table, deadline), deadline))) {
    findings.push({ problem: `The dataset ${action.table.dataset} does not exist.`, fix: APPLY });
  }
  if (action.rejects && !grows)
    findings.push(
      ...lacking(
        action.rejects,
        await find(action.rejects),
        REJECT_FIELDS.map(({ name }) => name),
        APPLY,
      ),
    );
  for (const column of action.columns) {
    const options = optionTableOf(column);
    if (!options) continue;
    const names = [options.value, ...options.label, ...options.match.map((match) => match.column)];
    const resource = await find(options.table);
    const lacks = lacking(options.table, resource, names);
    findings.push(
      ...(resource && lacks.length === 0 ? await optionFindings(bigquery, options, resource, deadline) : lacks),
    );
  }
  return findings;
}

function howToCreate({ columns }: ActionConfig): string {
  const untyped = columns.filter((column) => !declaredType(column)).map(({ name }) => name);
  if (columns.length > 0 && untyped.length === 0) return APPLY;
  return `Create it, or declare ${untyped.length > 0 ? `a type for ${listed(untyped)}` : "its columns"} in hub.yaml and run apply.`;
}

function absent(ref: TableRef, fix: string): Finding {
  return { problem: `${tableName(ref)} does not exist.`, fix };
}

function lacking(ref: TableRef, resource: TableResource | undefined, names: string[], fix?: string): Finding[] {
  if (!resource)
    return [
      absent(ref, fix ?? `Create it, or correct options in hub.yaml. For dev, put its rows in ${tableName(ref)}.csv.`),
    ];
  const fields = fieldsOf(resource);
  return [...new Set(names)]
    .filter((name) => !findNamed(fields, name))
    .map((name) => ({
      problem: `${tableName(ref)} has no column ${name}.`,
      fix:
        fix ??
        suggestion(
          name,
          fields.map((field) => field.name),
        ),
    }));
}

function tableMisfits(action: ActionConfig, hub: HubConfig, table: TableResource | undefined): Finding[] {
  if (table?.type && table.type !== "TABLE") {
    return [
      {
        problem: `${tableName(action.table)} is a ${table.type.toLowerCase()}, which cannot be written to.`,
        fix: "Name a table in hub.yaml.",
      },
    ];
  }
  const grows = action.schema === "grow";
  const schema = withFields(fieldsOf(table ?? {}), grows ? declaredFields(action) : []);
  const columns = columnsFor(action, schema).filter(({ name }) => !grows || findNamed(schema, name));
  return [
    ...columnMisfits(action, columns, schema, hub),
    ...typeMisfits(action, schema),
    ...keyTypeMisfits(action, schema),
    // With rows: each, a query's fields may fill any column.
    ...(grows ? [] : unfilledMisfits(action, schema, action.rows === "once" ? columns : [...schema])),
    ...(table && changesInPlace(action) && !table.biglakeConfiguration ? primaryKeyMisfits(action, table) : []),
  ];
}
