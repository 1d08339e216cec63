import { type ColumnType, findNamed, sameName } from "../../bigquery/schema";
import { typeName } from "../../bigquery/type-names";
import { attempt, ValueError } from "../../bigquery/values/codec";
import { listed, quoted, suggestion } from "../../common/wording";
import { type Expression, ExpressionError, namesIn, parseExpression, termsOf } from "../../tabular/compute";
import { ColumnRules, type ZoneAndLocale } from "../column-rules";
import { asColumn, decimalsOf, hasBounds, isExactNumber } from "../computed";
import { isKey } from "../declaration";
import { actionsSharingTable, SNAPSHOT_FIELD } from "../edits";
import type { ActionConfig, ComputedColumn } from "../model";
import type { WrittenAction, WrittenColumn } from "../shape";
import { followersOf, operandsInRecords } from "../source-columns";
import { LOG_FIELDS } from "../table-design";
import { columnAt } from "./columns";
import type { ConfigPlace } from "./place";

// This file reads the columns that have `compute`, and checks them against their action.

const KEYS = ["compute", "type", "label", "description", "percent", "min", "max"];
const NUMERIC: ColumnType = { type: "NUMERIC", mode: "NULLABLE" };
const VIEW_COLUMNS = ["_approved_by", "_created_at", "_created_by", SNAPSHOT_FIELD];

/** A view writes out a computed column wherever another names it, and a view's SQL has a limit. */
const MAX_TERMS = 500;

export function isComputed(entry: WrittenColumn | string | null): entry is WrittenColumn & { compute: string } {
  return typeof entry === "object" && entry?.compute !== undefined;
}

function expressionAt(place: ConfigPlace, name: string, text: string): Expression {
  try {
    return parseExpression(text);
  } catch (error) {
    if (!(error instanceof ExpressionError)) throw error;
    place.report(`${name}: ${error.message}`);
    return { kind: "number", text: "0" };
  }
}

function oneAt(place: ConfigPlace, name: string, written: WrittenColumn & { compute: string }): ComputedColumn {
  for (const key of Object.keys(written).filter((given) => !KEYS.includes(given)))
    place.at(key).report(`${name} is computed, so it takes no ${key}. Remove that.`);
  const { compute, label, description, percent, min, max } = written;
  const { type = NUMERIC } = columnAt(place, name, { type: written.type });
  if (!isExactNumber(type))
    place.at("type").report(`A computed column cannot be ${typeName(type)}. Write INT64, NUMERIC or "NUMERIC(18, 2)".`);
  const expression = expressionAt(place.at("compute"), name, compute);
  return {
    name,
    compute,
    expression,
    type: isExactNumber(type) ? type : NUMERIC,
    label,
    description,
    percent,
    min,
    max,
  };
}

/** Returns an action's computed columns, each after those that it names. */
export function computedAt(place: ConfigPlace, written: WrittenAction["columns"]): ComputedColumn[] {
  const columns = [...(written ?? [])].flatMap(([name, entry]) =>
    isComputed(entry) ? oneAt(place.at(name), name, entry) : [],
  );
  const sizes = new Map<ComputedColumn, number>();
  const visit = (column: ComputedColumn, path: ComputedColumn[]): number => {
    const here = place.at(column.name, "compute");
    if (path.includes(column)) {
      const circle = [...path.slice(path.indexOf(column)), column].map(({ name }) => name).join(" → ");
      here.report(`${column.name} is computed from itself: ${circle}. Use another column, or rename this one.`);
      return 0;
    }
    const known = sizes.get(column);
    if (known !== undefined) return known;
    const named = namesIn(column.expression).flatMap((name) => findNamed(columns, name) ?? []);
    const parts = named.map((other) => ({ name: other.name, size: visit(other, [...path, column]) }));
    const size = termsOf(column.expression).reduce(
      (sum, term) => sum + ((term.kind === "name" && findNamed(parts, term.name)?.size) || 1),
      0,
    );
    if (size > MAX_TERMS)
      here.report(`With the computed columns that it names, ${column.name} has over ${MAX_TERMS} terms. Shorten it.`);
    sizes.set(column, size > MAX_TERMS ? 0 : size);
    return sizes.get(column) ?? 0;
  };
  for (const column of columns) visit(column, []);
  return [...sizes.keys()];
}

function operandProblem({ columns, computed, records }: ActionConfig, name: string): string | undefined {
  if (findNamed(computed, name)) return undefined;
  const own = findNamed(columns, name);
  if (!own) {
    const names = [...columns, ...computed].map((column) => column.name);
    return records ? undefined : `${quoted(name)} is not under columns. ${suggestion(name, names)}`;
  }
  if (own.type && isExactNumber(own.type)) return undefined;
  const has = own.type ? `is ${typeName(own.type)}` : "has no type";
  return `${own.name} ${has}, and compute takes exact numbers. Give it type: INT64 or type: NUMERIC.`;
}

/** Says what else has the column's name. */
function namesake(action: ActionConfig, column: ComputedColumn): string | undefined {
  const isIt = (name: string): boolean => sameName(name, column.name);
  const first = findNamed<{ name: string }>([...action.columns, ...action.computed], column.name);
  if (first !== column) return `the column ${first?.name}`;
  if (action.records?.show.some(isIt)) return "a column under show";
  if (findNamed(LOG_FIELDS, column.name) || VIEW_COLUMNS.some(isIt)) return "a column of the hub's own";
  const follower = followersOf(action).find(({ name }) =>
    ["source", "overridden", "source_changed"].some((ending) => isIt(`${name}_${ending}`)),
  );
  return follower && `a column that the view has for ${follower.name}`;
}

export function checkComputed(place: ConfigPlace, action: ActionConfig, zoneAndLocale: ZoneAndLocale): void {
  for (const column of action.computed) {
    const { name } = column;
    const here = place.at("columns", name);
    if (!action.mode.keepsEditLog) here.at("compute").report("compute needs write: edit. Add that, or remove it.");
    if (action.columns.length === 0)
      here.report(`${name} is computed, so the other columns must be declared. Add them.`);
    const stored = { key: action.key, cluster_by: action.clusterBy, partition_by: [action.partitionBy?.column ?? ""] };
    for (const [key, names] of Object.entries(stored)) {
      if (names.some((other) => sameName(other, name)))
        place.at(key).report(`${name} is computed and stored nowhere, so it cannot be in ${key}. Take it out.`);
    }
    if (action.rows === "each" && hasBounds(column))
      here
        .at(column.min === undefined ? "max" : "min")
        .report("rows: each reads no records, so it cannot hold a computed column to min or max. Remove them.");
    const other = !isKey(action, name) && namesake(action, column);
    if (other) here.report(`${name} is also the name of ${other}. Rename the computed column.`);
    for (const operand of namesIn(column.expression)) {
      const problem = operandProblem(action, operand);
      if (problem) here.at("compute").report(`${name}: ${problem}`);
    }
    const shown = asColumn(column);
    const rules = attempt(() => new ColumnRules(shown, shown.type, zoneAndLocale));
    if (rules instanceof ValueError) here.report(`${name}: ${rules.message}`);
    else if (column.percent && decimalsOf(column) < 2)
      here.at("type").report(`${name} is a percentage, which takes two decimals or more. Write "NUMERIC(18, 4)".`);
  }
}

function formulaOf({ expression, type }: ComputedColumn): string {
  return JSON.stringify([expression, typeName(type)]).toLowerCase();
}

/** The actions of a table share its views, where a name has one meaning. */
export function checkSharedComputed(top: ConfigPlace, actions: ActionConfig[]): void {
  actions.forEach((action, index) => {
    const others = actionsSharingTable(actions, action).filter((other) => other !== action);
    for (const column of action.computed) {
      const here = top.at("actions", index, "columns", column.name);
      const inRecords = operandsInRecords(action, [column]);
      for (const other of others) {
        const shares = `The action ${other.name} shares this table`;
        const twin = actions.indexOf(other) < index && findNamed(other.computed, column.name);
        const taken = inRecords.filter((name) => findNamed(other.columns, name) ?? findNamed(other.computed, name));
        if (findNamed(other.columns, column.name) || other.records?.show.some((name) => sameName(name, column.name)))
          here.report(`${shares}, and has a column ${column.name} that is not computed. Rename one.`);
        else if (twin && formulaOf(twin) !== formulaOf(column))
          here.report(
            `${shares}, and computes ${column.name} otherwise. Give both the same compute and type, or rename one.`,
          );
        else if (taken.length > 0 && action.records)
          here.report(
            `${shares}, and has its own ${listed(taken)}. Add that under this action's columns too, or rename it.`,
          );
      }
    }
  });
}
