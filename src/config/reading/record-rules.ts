import { findNamed } from "../../bigquery/schema";
import { listed, quoted, suggestion } from "../../common/wording";
import { isKey } from "../declaration";
import type { ActionConfig, Allow, Lock } from "../model";
import type { WrittenAction } from "../shape";
import { nameAt, namedSource } from "./columns";
import { type ConfigPlace, tableAt } from "./place";

// The keys that say who may write which records, and when.

type RecordRules = Pick<ActionConfig, "allow" | "accessFilter" | "locks" | "records" | "approval">;

function allowAt(place: ConfigPlace, written: WrittenAction["allow"]): Allow | undefined {
  if (written?.size === 0) place.report("allow names no attribute. Add one, or remove allow to let everyone in.");
  return written && [...written].map(([attribute, patterns]) => ({ attribute, patterns }));
}

function accessFilterAt(place: ConfigPlace, written: WrittenAction["access_filter"]): ActionConfig["accessFilter"] {
  if (written?.size === 0) place.report("access_filter names no column. Add one, or remove it.");
  return [...(written ?? [])].map(([column, source]) => {
    nameAt(place.at(column), column);
    const attribute = namedSource(place.at(column), source, ["user"])?.name;
    if (!attribute) place.at(column).report(`${quoted(source)} is not a user attribute. Write user.<attribute>.`);
    return { column, attribute: attribute ?? source };
  });
}

function lockAt(place: ConfigPlace, { table, match, message }: WrittenAction["lock"][number]): Lock {
  if (match.size === 0) place.at("match").report("match names no column. Add one, such as month: month.");
  return {
    table: tableAt(place.at("table"), table),
    message,
    match: [...match].map(([column, other]) => {
      nameAt(place.at("match", column), column);
      return typeof other === "string" ? { column, own: other } : { column, constant: other.value };
    }),
  };
}

export function recordRulesAt(place: ConfigPlace, written: WrittenAction): RecordRules {
  const { records, approval } = written;
  const allow = allowAt(place.at("allow"), written.allow) ?? [];
  for (const name of records?.show ?? []) nameAt(place.at("records", "show"), name);
  return {
    allow,
    accessFilter: accessFilterAt(place.at("access_filter"), written.access_filter),
    locks: written.lock.map((lock, index) => lockAt(place.at("lock", index), lock)),
    records: records && { ...records, table: tableAt(place.at("records", "table"), records.table) },
    approval: approval && { allow: allowAt(place.at("approval", "allow"), approval.allow) ?? allow },
  };
}

/** A rule on a value column would be no rule: an edit could change that value, or leave it out. */
export function checkRecordRules(place: ConfigPlace, action: ActionConfig): void {
  const { key, records, columns } = action;
  if (records && key.length === 0) place.at("records").report("records needs a key. Add key: [<column>].");
  const names = columns.map(({ name }) => name);
  const check = (here: ConfigPlace, rule: string, name: string): void => {
    if (key.length > 0 && !records && !isKey(action, name)) {
      here.report(
        `With a key, ${rule} names key columns (${listed(key)}) or columns of records, and ${quoted(name)} is neither.`,
      );
    } else if (key.length === 0 && action.rows === "once" && names.length > 0 && !findNamed(columns, name)) {
      here.report(`${quoted(name)} is not under columns. ${suggestion(name, names)}`);
    }
  };
  for (const { column } of action.accessFilter) check(place.at("access_filter", column), "access_filter", column);
  action.locks.forEach(({ match }, index) => {
    for (const entry of match)
      if ("own" in entry) check(place.at("lock", index, "match", entry.column), "lock", entry.own);
  });
}
