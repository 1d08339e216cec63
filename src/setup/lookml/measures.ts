import { type Field, findNamed } from "../../bigquery/schema";
import { computedSql } from "../../columns/compute";
import type { ComputedColumn } from "../../config/model";
import type { ViewColumn } from "../../records/stores/log/view-columns";
import { namesIn } from "../../tabular/compute";
import { type LookmlEntry, literal } from "./text";
import type { View } from "./view";

const NUMBERS = ["INT64", "NUMERIC", "BIGNUMERIC", "FLOAT64"];

export const AS_PERCENT: LookmlEntry = ["value_format_name", "percent_1"];

/** A column of a view, as people know it. */
export type LabelledColumn = ViewColumn & { label: string; percent: boolean };

function isNumber({ type, mode }: Field): boolean {
  return mode !== "REPEATED" && NUMBERS.includes(type);
}

/** Returns a count, a total of each number, and a count of each column's overrides. */
export function measuresOf(view: View, columns: LabelledColumn[]): LookmlEntry[] {
  const { names } = view.additions;
  const percentages = columns.flatMap((column): ComputedColumn[] =>
    column.role === "computed" && column.percent ? [column.computed] : [],
  );
  const operands = new Set(
    percentages.flatMap(({ expression }) => namesIn(expression).map((name) => name.toLowerCase())),
  );
  const isOperand = ({ name }: Field): boolean => operands.has(name.toLowerCase());
  // A sum of keys or of stored percentages means nothing, so it is there only for a percentage that needs it.
  const isSummable = (column: LabelledColumn): boolean =>
    column.role === "computed" || (column.role !== "key" && !column.percent);
  const totals = columns
    .filter((column) => isNumber(column.field) && (isSummable(column) || isOperand(column.field)))
    .map((column) => ({
      name: column.field.name,
      column,
      measure: names.for(`total_${view.dimensionOf(column.field)}`),
    }));
  const totalSql = (name: string): string => {
    const total = findNamed(totals, name);
    return total ? `\${${total.measure}}` : "NULL";
  };
  const dimension = ({ field }: LabelledColumn): LookmlEntry => ["sql", `\${${view.dimensionOf(field)}} ;;`];
  const measure = (name: string, label: string, description: string, ...body: LookmlEntry[]): LookmlEntry => [
    "measure",
    name,
    [["label", literal(label)], ["description", literal(description)], ...body],
  ];

  const entries = [measure(names.for("count"), "Count", "How many records there are.", ["type", "count"])];
  for (const { column, measure: name } of totals) {
    const label = `Total ${column.label}`;
    if (column.role === "computed" && column.percent) {
      const sql = computedSql(column.computed, totalSql, percentages);
      entries.push(
        measure(name, label, `${column.computed.compute}, of the totals.`, ["type", "number"], AS_PERCENT, [
          "sql",
          `${sql} ;;`,
        ]),
      );
    } else {
      const hidden: LookmlEntry = ["hidden", isSummable(column) ? undefined : "yes"];
      entries.push(measure(name, label, `The sum of ${column.label}.`, hidden, ["type", "sum"], dimension(column)));
    }
  }
  for (const column of columns) {
    const [name, { label }] = [view.dimensionOf(column.field), column];
    if (isNumber(column.field) && column.percent && column.role !== "computed" && column.role !== "key")
      entries.push(
        measure(
          names.for(`average_${name}`),
          `Average ${label}`,
          `The mean of ${label}.`,
          ["type", "average"],
          AS_PERCENT,
          dimension(column),
        ),
      );
    if (column.role === "overridden" || column.role === "source_changed")
      entries.push(
        measure(
          names.for(`${name}_count`),
          `${label} (count)`,
          `How many records have ${label} as Yes.`,
          ["type", "count"],
          ["filters", `[${name}: "yes"]`],
        ),
      );
  }
  return entries;
}
