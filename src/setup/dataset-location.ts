import type { BigQuery } from "../bigquery";
import { isFailure, namingTable } from "../bigquery/errors";
import { tableName } from "../bigquery/table-ref";
import { listed } from "../common/wording";
import type { HubConfig } from "../config/model";
import { type TableUse, tableUses } from "../config/table-uses";

export interface LocationChoices {
  /** A new dataset goes here, wherever the other datasets are. */
  location?: string;
  /** A new dataset goes here if the hub has no other dataset to follow. */
  region?: string;
}

export interface DatasetLocation {
  location: string;
  /** Says why this location was chosen, unless the user named it. */
  reason?: string;
}

/** Returns the distinct locations of these tables' datasets, leaving out those that are missing or cannot be seen. */
async function locationsOf(uses: TableUse[], bigquery: BigQuery, deadline: number): Promise<DatasetLocation[]> {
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

/**
 * Chooses where a new dataset goes. A dataset cannot be moved, and joins only with those in its own location, so it
 * follows the tables that the hub writes, or else its lookup tables.
 */
export async function newDatasetLocation(
  config: HubConfig,
  bigquery: BigQuery,
  { location, region }: LocationChoices,
  deadline: number,
): Promise<DatasetLocation> {
  if (location) return { location };
  const uses = config.actions.flatMap(tableUses);
  for (const need of ["write", "read"]) {
    const places = await locationsOf(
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
