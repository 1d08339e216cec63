import { type Field, findNamed, type Schema } from "../../bigquery/schema";
import { labelFor } from "../../config/declaration";
import type { ColumnConfig, ComputedColumn } from "../../config/model";
import type { LogTable } from "../../records/stores/log/table";
import { currentColumns, effectiveColumns, type ViewColumn } from "../../records/stores/log/view-columns";
import { AS_PERCENT, type LabelledColumn, measuresOf } from "./measures";
import { columnSql } from "./sql";
import { type LookmlEntry, literal } from "./text";
import { shownAs, View } from "./view";

// This file makes the LookML views of `_current` and `_effective`.

const OWN_DESCRIPTIONS: Record<string, string> = {
  _edited_at: "When the record was last edited.",
  _edited_by: "Who last edited the record.",
  _created_at: "When the record was first saved, or saved again after its removal.",
  _created_by: "Who first saved the record, or saved it again after its removal.",
};

const LONG_PERIODS = ["month", "quarter", "year"];

function configsOf({ sharingActions }: LogTable, { name }: Field): ColumnConfig[] {
  return sharingActions.flatMap(({ columns }) => findNamed(columns, name) ?? []);
}

function labelOf(log: LogTable, field: Field): string {
  return configsOf(log, field).find(({ label }) => label)?.label ?? labelFor(field.name);
}

function labelled(log: LogTable, column: ViewColumn): LabelledColumn {
  if (column.role === "computed") {
    const { label = labelFor(column.field.name), percent = false } = column.computed;
    return { ...column, label, percent };
  }
  const own = "follower" in column ? column.follower.own : column.field;
  const label = "follower" in column ? `${labelOf(log, own)} ${column.role.replace("_", " ")}` : labelOf(log, own);
  return {
    ...column,
    label,
    percent: column.field.type !== "BOOL" && configsOf(log, own).some(({ percent }) => percent),
  };
}

function descriptionOf(log: LogTable, column: ViewColumn): string | undefined {
  const configs = configsOf(log, column.field);
  const given = configs.find(({ description }) => description)?.description ?? column.field.description;
  switch (column.role) {
    case "key":
      return given ?? "Part of the record's key.";
    case "value": {
      const follows = configs.find((config) => config.follows)?.follows;
      return given ?? (follows ? `What someone set, or else ${follows} of the source.` : "As it was last saved.");
    }
    case "shown":
    case "operand":
      return column.field.description ?? "As the source has it now.";
    case "computed":
      return column.computed.description ?? `Computed as ${column.computed.compute}.`;
    case "source":
      return `${column.follower.source.name} as the source has it now, whether or not it is overridden.`;
    case "overridden":
      return `Whether someone has set ${labelOf(log, column.follower.own)}.`;
    case "source_changed":
      return `Whether the source has moved since someone set ${labelOf(log, column.follower.own)}.`;
    case "stamp":
    case "origin":
      return OWN_DESCRIPTIONS[column.field.name];
  }
}

function dimensionsOf(log: LogTable, columns: LabelledColumn[]): Map<Field, LookmlEntry[]> {
  return new Map(
    columns.map((column): [Field, LookmlEntry[]] => [
      column.field,
      [
        ["label", literal(column.label)],
        ["description", literal(descriptionOf(log, column))],
        ...(column.percent ? [AS_PERCENT] : []),
        ...shownAs(column.field),
      ],
    ]),
  );
}

/** `schema` holds the key and the values, in the order of the table. */
export function currentView(name: string, log: LogTable, schema: Schema, computed: ComputedColumn[]): View {
  const columns = currentColumns(log, computed).columns.map((column) => labelled(log, column));
  const added = columns.filter(({ field }) => !schema.includes(field));
  const view = new View(name, [...schema, ...added.map(({ field }) => field)], dimensionsOf(log, added));
  if (computed.length > 0) view.measures.push(...measuresOf(view, columns));
  return view;
}

/** A row that SQL inserted may have no time, so a value that only an edit can give tells of a record too. */
function unsavedSql(log: LogTable, columns: ViewColumn[]): string {
  const isPlain = (field: Field): boolean =>
    field.mode !== "REPEATED" &&
    configsOf(log, field).every((config) => config.default === undefined && !config.follows);
  const tests = columns.flatMap(({ role, field }) => {
    if (role === "overridden") return `${columnSql(field.name)} IS NOT TRUE`;
    return role === "stamp" || (role === "value" && isPlain(field)) ? `${columnSql(field.name)} IS NULL` : [];
  });
  return tests.join(" AND ");
}

/** `source` is the schema of `records`. */
export function effectiveView(name: string, log: LogTable, source: Schema): View {
  const columns = effectiveColumns(log, source).columns.map((column) => labelled(log, column));
  const fields = columns.map(({ field }) => field);
  const view = new View(name, fields, dimensionsOf(log, columns), unsavedSql(log, columns));
  for (const column of columns) {
    if (column.role === "key" && column.field.type === "DATE") {
      const own = configsOf(log, column.field).find(({ period }) => period)?.period ?? "";
      view.periods.set(column.field, { label: column.label, units: LONG_PERIODS.slice(LONG_PERIODS.indexOf(own) + 1) });
    }
    if (column.role === "value" && configsOf(log, column.field).some((config) => config.default !== undefined))
      view.standIns.set(column.field, view.unsavedSql as string);
    if (column.role === "overridden")
      view.standIns.set(column.follower.own, `${columnSql(column.field.name)} IS NOT TRUE`);
  }
  view.measures.push(...measuresOf(view, columns));
  return view;
}
