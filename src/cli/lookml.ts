import { dirname } from "node:path";
import { isFailure } from "../bigquery/errors";
import { fieldsOf } from "../bigquery/rest/table-admin";
import type { Schema } from "../bigquery/schema";
import { tableName } from "../bigquery/table-ref";
import { quoted, suggestion } from "../common/wording";
import { declaredType } from "../config/declaration";
import type { ActionConfig, HubConfig } from "../config/model";
import { declaredFields, LOG_FIELDS, withFields } from "../config/table-design";
import { readTableFile, tableFile } from "../setup/csv/table-files";
import { sourcesOf } from "../setup/effective";
import { type LookmlOptions, type LookmlTable, lookmlFor } from "../setup/lookml";
import { impliedSourceSchema } from "../setup/lookml/source-schema";
import { dimensionGroupOf } from "../setup/lookml/sql";
import { sharedDataNames } from "../setup/shared-data";
import { CALL_MS } from "../setup/steps";
import { configOf, hubUrlOf, type Invocation, type Run, UsageError, withBigQuery } from "./command";

const PLACEHOLDER_URL = "https://hub.example.com";

function optionsOf(invocation: Invocation): LookmlOptions {
  const url = invocation.text("url") ?? invocation.settings.publicUrl;
  const written = invocation.text("on");
  const [, view, dimension] = /^(\w+)\.(\w+)$/.exec(written ?? "") ?? [];
  if (written !== undefined && !view) throw new UsageError("--on takes a dimension, such as orders.status.");
  return {
    url: url === undefined ? PLACEHOLDER_URL : hubUrlOf(url),
    tokenAttribute: invocation.text("token-attribute") ?? "writeback_token",
    on: view && dimension ? { view, dimension } : undefined,
  };
}

/** The clicked value is stored, so the action must sit beside the field that holds it. */
function requireFittingDimension({ name, columns, triggers }: ActionConfig, dimension: string): void {
  const clicked = columns.find(({ source }) => source.kind === "cell");
  if (!clicked || !triggers.includes("lookml")) return;
  // Looker makes the fields created_time and created_raw from a column such as created_at.
  const group = /^(TIMESTAMP|DATETIME)$/.test(clicked.type?.type ?? "TIMESTAMP") && dimensionGroupOf(dimension);
  const endings = [dimension, ...(group ? ["", "_at", "_time", "_timestamp"].map((end) => group + end) : [])];
  if (endings.some((ending) => `_${clicked.name}`.toLowerCase().endsWith(`_${ending}`.toLowerCase()))) return;
  throw new UsageError(
    `${name} would store the clicked ${dimension} as ${clicked.name}. Name that field with --on, or write from: param.${clicked.name} in hub.yaml.`,
  );
}

/** Resolves with a table's columns, or undefined if only BigQuery knows them and the user has not asked to read it. */
async function describe(
  invocation: Invocation,
  sharing: ActionConfig[],
): Promise<Omit<LookmlTable, "actions"> | undefined> {
  const declared = withFields([], sharing.flatMap(declaredFields));
  const complete =
    declared.some((field) => !LOG_FIELDS.includes(field)) &&
    sharing.every(({ rows, columns }) => rows === "each" || columns.every(declaredType));
  const [first] = sharing;
  if (!first || (complete && !invocation.has("live")))
    return { schema: declared, project: invocation.settings.bigquery.project };
  if (!invocation.has("live") && invocation.argument === undefined) return undefined;
  const deadline = Date.now() + CALL_MS;
  return withBigQuery(invocation, async (bigquery) => {
    const table = await bigquery.table(first.table, deadline);
    const schema = await table.fetchSchema(deadline, { not_found: 0, transient: 2 });
    return { schema, project: bigquery.knownProject };
  });
}

/** Resolves with the columns of a log's `records`: from BigQuery with `--live`, else from its CSV file or hub.yaml. */
async function describeSource(
  invocation: Invocation,
  config: HubConfig,
  sharing: ActionConfig[],
  own: Schema,
): Promise<Schema | undefined> {
  const [source, ...others] = sourcesOf(sharing);
  if (!source || others.length > 0) return undefined;
  const name = tableName(source);
  if (invocation.has("live")) {
    const found = await withBigQuery(invocation, (bigquery) =>
      bigquery.describe(source, Date.now() + CALL_MS).catch((error: unknown) => {
        if (!isFailure(error, "denied")) throw error;
        return undefined;
      }),
    );
    if (!found) console.error(`${name} cannot be read, so the effective view is left out.`);
    return found && fieldsOf(found);
  }
  const file = tableFile(source, config, dirname(invocation.settings.configPath));
  if (file) return readTableFile(file, source, config).fields;
  const implied = impliedSourceSchema(sharing, own);
  if (!implied)
    console.error(
      `The effective view is left out, since only BigQuery knows whether ${name} has the whole key. Add --live.`,
    );
  else if (sharing.some(({ records }) => records?.show.length))
    console.error(
      `The columns that ${name} shows are taken for text, and get no sums. Add --live to read their types.`,
    );
  return implied;
}

export const run: Run = async (invocation) => {
  const config = configOf(invocation);
  const options = optionsOf(invocation);
  const { argument } = invocation;
  const chosen = config.actions.filter(({ name }) => argument === undefined || name === argument);
  if (argument !== undefined && chosen.length === 0) {
    throw new UsageError(
      `There is no action ${quoted(argument)}. ${suggestion(
        argument,
        config.actions.map(({ name }) => name),
      )}`,
    );
  }
  for (const action of chosen) if (options.on) requireFittingDimension(action, options.on.dimension);
  for (const action of chosen)
    for (const { problem, fix } of sharedDataNames(action)) console.error(`${action.name}: ${problem} ${fix}`);
  const tables: LookmlTable[] = [];
  for (const table of new Set(chosen.map((action) => tableName(action.table)))) {
    const writesThere = (action: ActionConfig): boolean => tableName(action.table) === table;
    const sharing = config.actions.filter(writesThere);
    const described = await describe(invocation, sharing);
    const sourceSchema = described && (await describeSource(invocation, config, sharing, described.schema));
    if (described) tables.push({ actions: chosen.filter(writesThere), ...described, sourceSchema });
    else console.error(`${table} is left out, since hub.yaml does not give its columns. Add --live to read them.`);
  }
  const lookml = lookmlFor(config, tables, options);
  invocation.say(lookml);
  if (lookml.includes(PLACEHOLDER_URL)) console.error(`Replace ${PLACEHOLDER_URL} with your hub's URL, or pass --url.`);
  if (tables.some(({ actions, project }) => !(actions[0]?.table.project ?? project)))
    console.error(
      "sql_table_name names no project, so Looker will look in its connection's. Pass --project to name one.",
    );
  return tables.length > 0 ? 0 : 1;
};
