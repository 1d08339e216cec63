import { type Field, findNamed } from "../bigquery/schema";
import { tableName } from "../bigquery/table-ref";
import { allowsType, type TypeUse } from "../bigquery/type-limits";
import { typeName } from "../bigquery/type-names";
import type { Finding } from "../common/finding";
import { hasCurrentView } from "../config/declaration";
import type { ActionConfig } from "../config/model";

// The types that BigQuery refuses for what an action asks of its table.

const NOT_IN_ICEBERG = ["BIGNUMERIC", "INTERVAL", "JSON", "RANGE", "GEOGRAPHY"];

function refused(names: string[], fields: readonly Field[], use: TypeUse, role: string, fix: string): Finding[] {
  return names.flatMap((name) => {
    const field = findNamed(fields, name);
    if (!field || allowsType(use, field)) return [];
    return { problem: `${name} is ${typeName(field)}, which BigQuery refuses as ${role}.`, fix };
  });
}

export function keyTypeMisfits(action: ActionConfig, fields: readonly Field[]): Finding[] {
  const fix = "Use a type such as STRING, INT64, NUMERIC or DATE, or take the column out of key.";
  const table = tableName(action.table);
  if (hasCurrentView(action) || action.mode.keepsEditLog)
    return refused(action.key, fields, "viewKey", `the key of the view ${table}_current`, fix);
  if (action.mode.stagesRows)
    return refused(action.key, fields, "viewKey", `a key to replace rows of ${table} by`, fix);
  return action.mode.appendsWholeRows
    ? []
    : refused(action.key, fields, "primaryKey", `the primary key of ${table}`, fix);
}

function partitionMisfits({ partitionBy, table }: ActionConfig, fields: readonly Field[]): Finding[] {
  const field = partitionBy && findNamed(fields, partitionBy.column);
  if (!field) return [];
  const hourly = partitionBy.unit === "hour";
  const types = hourly ? ["DATETIME", "TIMESTAMP"] : ["DATE", "DATETIME", "TIMESTAMP"];
  if (types.includes(field.type) && field.mode !== "REPEATED") return [];
  return [
    {
      problem: `${tableName(table)} cannot be partitioned by ${hourly ? "the hour of " : ""}${field.name}, which is ${typeName(field)}.`,
      fix: hourly
        ? "Name a DATETIME or TIMESTAMP column in partition_by, or use the unit day."
        : "Name a DATE, DATETIME or TIMESTAMP column in partition_by.",
    },
  ];
}

export function icebergMisfits(action: ActionConfig, fields: readonly Field[]): Finding[] {
  const is = `${tableName(action.table)} is an Iceberg table`;
  const unfit = (field: Field): boolean => NOT_IN_ICEBERG.includes(field.type) || (field.fields ?? []).some(unfit);
  const change = {
    problem: `${is}, which takes no ${action.write}.`,
    fix: "Use write: append with a key, and read the current view.",
  };
  return [
    ...(action.mode.changesInPlace ? [change] : []),
    ...fields.filter(unfit).map((field) => ({
      problem: `${is}, which cannot hold ${field.name} as ${typeName(field)}.`,
      fix: "Use STRING or NUMERIC.",
    })),
  ];
}

/** Finds what keeps a new table from being keyed, partitioned, clustered or stored as declared. */
export function layoutMisfits(action: ActionConfig, fields: readonly Field[]): Finding[] {
  const clustering = `a clustering column of ${tableName(action.table)}`;
  return [
    ...(action.iceberg ? icebergMisfits(action, fields) : []),
    ...keyTypeMisfits(action, fields),
    ...partitionMisfits(action, fields),
    ...refused(action.clusterBy, fields, "clustering", clustering, "Take it out of cluster_by."),
  ];
}
