import { primaryKeyOf, type TableResource } from "../bigquery/rest/table-admin";
import type { Field } from "../bigquery/schema";
import { typeName } from "../bigquery/type-names";
import { listed } from "../common/wording";

export function columnList(fields: readonly Field[]): string {
  return fields.map((field) => `${field.name} ${typeName(field)}`).join(", ");
}

export function delegationFor({ biglakeConfiguration }: TableResource): string | undefined {
  return biglakeConfiguration && `bigquery.connections.delegate on ${biglakeConfiguration.connectionId}`;
}

export function traitsOf(resource: TableResource): string[] {
  const { timePartitioning, clustering, biglakeConfiguration } = resource;
  return [
    primaryKeyOf(resource).length > 0 && `primary key ${listed(primaryKeyOf(resource))}`,
    timePartitioning && `partitioned by ${timePartitioning.type.toLowerCase()} of ${timePartitioning.field}`,
    clustering && `clustered by ${listed(clustering.fields)}`,
    biglakeConfiguration && `Iceberg, in ${biglakeConfiguration.storageUri}, which needs ${delegationFor(resource)}`,
  ].filter((trait) => typeof trait === "string");
}
