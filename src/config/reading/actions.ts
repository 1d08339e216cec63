import { finderOf, findNamed, sameName } from "../../bigquery/schema";
import { tableName } from "../../bigquery/table-ref";
import { attempt, ValueError } from "../../bigquery/values/codec";
import { quoted, suggestion } from "../../common/wording";
import { ColumnRules, type ZoneAndLocale } from "../column-rules";
import { formFieldName, isEmail, labelFor, matchesOf, roleMisfit, usesSource } from "../declaration";
import type { ActionConfig } from "../model";
import type { WrittenAction } from "../shape";
import { MAX_CLUSTER_COLUMNS } from "../table-design";
import { WRITE_MODES } from "../write-modes";
import { camelCased } from "./camel-case";
import { columnAt } from "./columns";
import { checkComputed, computedAt, isComputed } from "./computed";
import { checkEditKeys } from "./edits";
import { checkFollowing, sortAt } from "./following";
import { checkIdsAndUnique } from "./ids";
import { notifyAt } from "./notify";
import { type ConfigPlace, tableAt } from "./place";
import { checkRecordRules, recordRulesAt } from "./record-rules";
import { checkWhenEmpty } from "./when-empty";

const MAX_KEY_COLUMNS = 16;

export function actionAt(place: ConfigPlace, written: WrittenAction, zoneAndLocale: ZoneAndLocale): ActionConfig {
  const { name, partition_by: partition, iceberg } = written;
  const { records, approval, ...rules } = recordRulesAt(place, written);
  const columns = [...(written.columns ?? [])].flatMap(([column, entry]) =>
    isComputed(entry) ? [] : columnAt(place.at("columns", column), column, entry),
  );
  const action: ActionConfig = {
    ...camelCased(written),
    mode: WRITE_MODES[written.write],
    label: written.label ?? labelFor(name.replaceAll("-", " ")),
    table: tableAt(place.at("table"), written.table),
    path: (written.path ?? `actions/${name}`).replace(/^\/+|\/+$/g, ""),
    triggers: [...new Set(written.triggers)],
    also: [...new Set(written.also)],
    ...rules,
    records,
    approval,
    sort: sortAt(
      place.at("sort"),
      written.sort,
      written.columns ? [...written.columns.keys(), ...(records?.show ?? [])] : [],
    ),
    notify: notifyAt(place.at("notify"), written),
    rejects: written.rejects === undefined ? undefined : tableAt(place.at("rejects"), written.rejects),
    partitionBy:
      typeof partition === "string" ? { column: partition, unit: "day" } : partition && { unit: "day", ...partition },
    iceberg: iceberg && camelCased(iceberg),
    columns,
    computed: computedAt(place.at("columns"), written.columns),
    emailColumns: columns.filter(({ source }) => isEmail(source)).map((column) => column.name),
  };
  checkRoute(place, action, written.path !== undefined);
  checkMode(place, action);
  checkWhenEmpty(place.at("when_empty"), action);
  checkColumnReferences(place, action);
  checkColumns(place, action, zoneAndLocale);
  checkComputed(place, action, zoneAndLocale);
  checkRecordRules(place, action);
  checkEditKeys(place, action);
  checkIdsAndUnique(place, action);
  checkFollowing(place, action);
  return action;
}

function checkRoute(place: ConfigPlace, { name, path }: ActionConfig, ownPath: boolean): void {
  if (!/^\w[\w.-]*$/.test(name)) {
    place.at("name").report(`${quoted(name)} cannot be a name. Use letters, digits, - and _; put the rest in label.`);
  }
  if (ownPath && !/^\w[\w.-]*(\/\w[\w.-]*)*$/.test(path)) {
    place.at("path").report(`${quoted(path)} cannot be a path. Use letters, digits, - and _, with / between parts.`);
  }
  if (/^playground(\/|$)/.test(path)) place.at("path").report("The playground has this path. Choose another.");
}

function checkMode(place: ConfigPlace, action: ActionConfig): void {
  const { rows, write, mode, triggers } = action;
  const reportIf = (wrong: boolean, key: string, message: string): void => {
    if (wrong) place.at(key).report(message);
  };
  reportIf(triggers.length === 0, "triggers", "The list of triggers is empty. Add query, cell, dashboard or lookml.");
  reportIf(mode.needsKey && action.key.length === 0, "write", `write: ${write} needs a key. Add key: [<column>].`);
  reportIf(
    action.delivery === "exactly_once" && (rows === "each" || !mode.appendsWholeRows),
    "delivery",
    "delivery is for appends with rows: once. Remove it: the hub's retries add no row to this action.",
  );
  reportIf(
    rows === "each" && triggers.some((trigger) => trigger !== "query"),
    "triggers",
    "rows: each needs a query's result. Use triggers: [query].",
  );
  reportIf(
    rows === "once" && action.schema === "grow",
    "schema",
    "schema: grow needs rows: each. Add that, or remove it.",
  );
  reportIf(rows === "once" && Boolean(action.rejects), "rejects", "rejects needs rows: each. Add that, or remove it.");
  reportIf(
    action.rejects !== undefined && tableName(action.rejects) === tableName(action.table),
    "rejects",
    "rejects names the action's own table. Choose another.",
  );
  reportIf(
    triggers.includes("cell") && usesSource(action, "cell") && action.tags.length === 0,
    "triggers",
    "Looker does not say which field was clicked, so the cell source needs tags. Add tags: [<a tag of that field>].",
  );
  reportIf(mode.stagesRows && rows === "once", "write", "write: replace needs rows: each. Add that.");
  reportIf(
    mode.stagesRows && action.key.length === 0 && (action.accessFilter.length > 0 || action.locks.length > 0),
    "write",
    "With no key, write: replace empties the whole table, past access_filter and lock. Add key: [<column>].",
  );
  reportIf(
    mode.stagesRows && action.schema === "grow",
    "schema",
    "write: replace needs apply to make its staging table, so it cannot grow. Declare the columns.",
  );
  reportIf(action.key.length > MAX_KEY_COLUMNS, "key", `A key has at most ${MAX_KEY_COLUMNS} columns. Remove some.`);
  reportIf(action.clusterBy.length > MAX_CLUSTER_COLUMNS, "cluster_by", "BigQuery clusters by at most four columns.");
}

function checkColumnReferences(place: ConfigPlace, action: ActionConfig): void {
  const names = action.columns.map(({ name }) => name);
  action.key.forEach((name, index) => {
    if (action.key.findIndex((other) => sameName(other, name)) < index) {
      place.at("key", index).report(`The key names ${name} twice. Remove one.`);
    }
    // Otherwise the table's schema or the query supplies columns that the file does not list.
    if (
      action.rows === "once" &&
      names.length > 0 &&
      !findNamed(action.columns, name) &&
      !findNamed(action.computed, name)
    ) {
      place.at("key", index).report(`The key column ${quoted(name)} is not under columns. ${suggestion(name, names)}`);
    }
  });
  const formColumns = action.columns.filter(({ source }) => source.kind === "form");
  for (const column of action.columns) {
    for (const { column: matched, source } of matchesOf(column)) {
      const others = formColumns.filter((other) => other !== column);
      if (source.kind !== "form" || findNamed(others, source.name)) continue;
      const advice =
        others.length > 0
          ? suggestion(
              source.name,
              others.map(({ name }) => name),
            )
          : "Add it under columns.";
      place
        .at("columns", column.name, "options", "match", matched)
        .report(`There is no other form field ${quoted(source.name)}. ${advice}`);
    }
  }
}

function checkColumns(place: ConfigPlace, action: ActionConfig, zoneAndLocale: ZoneAndLocale): void {
  const { columns } = action;
  const inForm = finderOf(columns.map((column) => ({ name: formFieldName(column.name), column })));
  for (const column of columns) {
    const here = place.at("columns", column.name);
    const first = inForm(formFieldName(column.name))?.column;
    if (first !== column)
      here.report(`${column.name} and ${first?.name} count as the same name. Remove or rename one.`);
    if (column.input === "select" && !column.options && column.type?.type !== "BOOL") {
      here.at("input").report("input: select needs options. Add them, or remove input.");
    }
    const { type } = column;
    const misfit = type && roleMisfit(action, column, type);
    if (misfit) here.report(`${column.name} is ${type?.type}. ${misfit.problem} ${misfit.fix}`);
    const rules = type && attempt(() => new ColumnRules(column, type, zoneAndLocale));
    if (rules instanceof ValueError) here.report(`${column.name}: ${rules.message}`);
  }
}
