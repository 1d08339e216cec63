import { type LayoutColumn, type Row, RowLayout } from "../bigquery/rows/row-layout";
import type { Schema } from "../bigquery/schema";
import { type Field, findNamed, needsValue } from "../bigquery/schema";
import { sampleOf } from "../bigquery/values";
import type { ValueReader } from "../bigquery/values/codec";
import { refuseFindings } from "../common/finding";
import { ColumnRules, type ZoneAndLocale } from "../config/column-rules";
import { formFieldName, hasCurrentView, isKey, labelFor, optionTableOf } from "../config/declaration";
import type { ActionConfig, ColumnConfig } from "../config/model";
import { orderFieldsIn, WRITTEN_AT } from "../config/table-design";
import type { Send } from "../looker/send";
import { columnMisfits, columnsFor, unfilledMisfits } from "./table-fit";

/** A column of the action, joined with the live table's. */
export interface BoundColumn extends LayoutColumn {
  config: ColumnConfig;
  rules: ColumnRules;
  read: ValueReader;
  /** Reads an option's own value, which is in machine spelling. */
  readOption: ValueReader;
  isKey: boolean;
  /** A blank is refused. */
  required: boolean;
  formName: string;
  label: string;
}

export function bindColumn(
  action: ActionConfig,
  config: ColumnConfig,
  field: Field,
  zoneAndLocale: ZoneAndLocale,
): BoundColumn {
  const rules = new ColumnRules(config, field, zoneAndLocale);
  const generated = action.write === "append" && field.defaultExpression !== undefined;
  const needed = needsValue(field) || (isKey(action, field.name) && !generated && config.required !== false);
  return {
    config,
    field,
    rules,
    read: rules.reader(rules.spelling),
    readOption: rules.reader(rules.machine),
    isKey: isKey(action, field.name),
    required: config.required === true || (needed && rules.fallback === undefined),
    // The table's default stands in for what a person left blank, not for a NULL that Looker sent.
    keepsNull: !["form", "param"].includes(config.source.kind) && !isKey(action, field.name),
    formName: formFieldName(config.name),
    label: config.label ?? labelFor(config.name),
  };
}

/** How an action's values become a row for BigQuery. */
export class RowShape {
  readonly layout: RowLayout;
  private readonly tail: Row;
  private readonly ordering: Field[];

  constructor(action: ActionConfig, schema: Schema, columns: LayoutColumn[]) {
    const { write } = action;
    this.ordering = hasCurrentView(action) ? orderFieldsIn(action, schema) : [];
    // BigQuery wants a delete to fill REQUIRED columns too, though it stores none of them.
    const padding = schema.filter(
      (field) => write === "delete" && needsValue(field) && !columns.some((column) => column.field === field),
    );
    this.layout = new RowLayout(
      [...columns, ...[...padding, ...this.ordering].map((field) => ({ field }))],
      write !== "append",
    );
    const samples = padding.map(sampleOf);
    this.tail = write === "append" ? [] : [...samples, write.toUpperCase()];
  }

  /** The row as it is sent. Upserts and deletes are ordered by their send, then by their place in it. */
  row(values: Row, send: Send, number: number): Row {
    if (this.ordering.length > 0)
      return [...values, ...this.ordering.map(({ name }) => (name === WRITTEN_AT.name ? send.micros : number))];
    return this.tail.length === 0
      ? values
      : [...values, ...this.tail, `${send.micros.toString(16)}/${number.toString(16)}`];
  }
}

/** An action, joined with one version of its table's schema. Throws a Refusal if they do not fit. */
export class Binding {
  /** With `rows: each`, only those that are the same in every row. */
  readonly columns: BoundColumn[];
  /** By form field name, in lower case. */
  readonly form: Map<string, BoundColumn>;
  /** Some column has its options in a table. */
  readonly looksUp: boolean;
  readonly timeZone: string;
  private ownShape: RowShape | undefined;

  constructor(
    readonly action: ActionConfig,
    readonly schema: Schema,
    zoneAndLocale: ZoneAndLocale,
  ) {
    this.timeZone = zoneAndLocale.timeZone;
    const once = action.rows === "once";
    const columns = columnsFor(action, schema).filter(({ source }) => once || source.kind !== "field");
    refuseFindings([
      ...columnMisfits(action, columns, schema, zoneAndLocale),
      ...(once ? unfilledMisfits(action, schema, columns) : []),
    ]);
    this.columns = columns.map((column) =>
      bindColumn(action, column, findNamed(schema, column.name) as Field, zoneAndLocale),
    );
    this.looksUp = columns.some(optionTableOf);
    const inForm = this.columns.filter(({ config }) => config.source.kind === "form");
    this.form = new Map(inForm.map((column) => [column.formName.toLowerCase(), column]));
  }

  get shape(): RowShape {
    this.ownShape ??= new RowShape(this.action, this.schema, this.columns);
    return this.ownShape;
  }
}
