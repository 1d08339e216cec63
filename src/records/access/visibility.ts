import { isFailure } from "../../bigquery/errors";
import type { Parameters } from "../../bigquery/rest/parameters";
import { Refusal } from "../../common/refusal";
import type { AccessPolicy } from "./policy";
import type { RecordTable } from "./record-table";

export interface VisibilitySql {
  isVisible: string;
  /** The record is hidden only because the rules can no longer say whose it is. It is FALSE unless it was asked for. */
  isUnjudged: string;
  joins: string[];
}

/** Returns SQL that says whether the user may see the record whose key is `keySql`. */
export type Visibility = (keySql: string[], parameters: Parameters, withUnjudged: boolean) => VisibilitySql;

/** A record is unjudged if it has left `records`, or has NULL in a column that the access filter tests. */
export function visibilityUnder(access: AccessPolicy, records: RecordTable | undefined): Visibility {
  return (keySql, parameters, withUnjudged) => {
    const { test: isVisible, join } = access.visibility(keySql, records, parameters);
    const joins = join ? [join] : [];
    if (!withUnjudged) return { isVisible, isUnjudged: "FALSE", joins };
    const cases = access.filteredPlaces.map((at) => `${keySql[at]} IS NULL`);
    if (records) {
      joins.push(records.joinOfAll(keySql, parameters));
      cases.push(`(listed.found IS NULL AND ${access.visibility(keySql, undefined, parameters).test})`);
    }
    return { isVisible, isUnjudged: `(${cases.join(" OR ") || "FALSE"})`, joins };
  };
}

/** Returns what holds when the rules cannot be applied at all, or undefined if `error` is another failure. */
export function visibilityAfter(error: unknown): Visibility | undefined {
  const isBroken = (error instanceof Refusal && error.code === "misconfigured") || isFailure(error, "not_found");
  const lacksAttribute = error instanceof Refusal && error.code === "not_allowed";
  if (!isBroken && !lacksAttribute) return undefined;
  return (_, __, withUnjudged) => ({ isVisible: "FALSE", isUnjudged: String(isBroken && withUnjudged), joins: [] });
}
