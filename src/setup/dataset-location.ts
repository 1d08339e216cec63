import type { BigQuery } from "../bigquery";
import { isFailure, namingTable } from "../bigquery/errors";
import { tableName } from "../bigquery/table-ref";
import { listed } from "../common/wording";
import type { HubConfig } from "../config/model";
import { type TableUse, tableUses } from "../config/table-uses";

export interface LocationChoices {
  /** Where a new dataset goes, whatever else there is. */
  location?: string;
  /** Where it goes if the hub has no other dataset to follow. */
  region?: string;
}

export interface DatasetLocation {
  location: string;
  /** Why, if the user did not say so. */
  reason?: string;
}

/** The datasets of these tables that exist and can be seen, one for each location. */
async function placesOf(uses: TableUse[], bigquery: BigQuery, deadline: number): Promise<DatasetLocation[]> {
  const admin = await bigquery.admin();
  const places = new Map<string, DatasetLocation>();
  for (const { table } of uses) {
    const address = await bigquery.address(table, deadline);
    const location = await admin
      .locationOf(address, deadline)
      .catch((error: unknown) =>
        isFailure(error, "denied") ? undefined : namingTable(tableName(table), "bigquery.datasets.get")(error),
      );
    if (location && !places.has(location.toLowerCase()))
      places.set(location.toLowerCase(), { location, reason: `like ${address.project}.${address.dataset}` });
  }
  return [...places.values()];
}

/** A dataset cannot be moved, and joins only with those in its own location. What the hub writes goes before lookups. */
export async function newDatasetLocation(
  config: HubConfig,
  bigquery: BigQuery,
  { location, region }: LocationChoices,
  deadline: number,
): Promise<DatasetLocation> {
  if (location) return { location };
  const uses = config.actions.flatMap(tableUses);
  for (const need of ["write", "read"]) {
    const places = await placesOf(
      uses.filter((use) => use.need === need),
      bigquery,
      deadline,
    );
    if (places.length === 0) continue;
    const chosen = places.length === 1 ? places[0] : places.find((place) => place.location === region);
    if (chosen) return chosen;
    const choices = places.map((place) => `${place.location} (${place.reason})`);
    throw new Error(`A new dataset could go in ${listed(choices, "or")}. Choose with --location.`);
  }
  return region ? { location: region, reason: "the service's region" } : { location: "US" };
}
