import { initialText } from "../../actions/form/fields";
import type { Field } from "../../bigquery/schema";
import { MACHINE_UTC } from "../../bigquery/values/codec";
import type { Binding, BoundColumn } from "../../columns/binding";
import { listedOptions } from "../../columns/options/listed";
import { prefills } from "../../config/declaration";
import { ROW_STATES } from "../../config/edits";
import { columnSql, exactTextSql, isText, optionTextSql } from "./sql";
import { literal } from "./text";
import type { View } from "./view";

/** The text that a field starts with where there is no record. */
export function defaultText(column: BoundColumn): string | undefined {
  return initialText(column, undefined, column.rules.fallback, listedOptions(column));
}

/** Liquid for what the generated view holds in the clicked row. */
export class ClickedRow {
  constructor(
    private readonly view: View,
    private readonly binding: Binding,
  ) {}

  /** Returns Liquid for a column's value, as the text that `sql` gives. */
  value(field: Field, sql = exactTextSql(columnSql(field.name), field, MACHINE_UTC)): string {
    const name = this.view.dimensionOf(field);
    return isText(field) ? `${this.view.name}.${name}._value` : this.view.additions.textValue(sql, name);
  }

  /** Returns Liquid that gives one of ROW_STATES. Where a join finds no record, every column is NULL. */
  get state(): string {
    const needed = this.binding.columns.find(
      ({ isKey, config, field }) => isKey && config.required !== false && !field.defaultExpression,
    );
    const absent = (needed ? [needed.field] : this.view.schema).map(({ name }) => `${columnSql(name)} IS NULL`);
    const sql = `IF(${this.view.unsavedSql ?? absent.join(" AND ")}, '${ROW_STATES.new}', '${ROW_STATES.stored}')`;
    return this.view.additions.textValue(sql, "record_state");
  }

  /** Returns a LookML string for the text that a form field starts with. A default serves only a new record. */
  shown(column: BoundColumn): string {
    const { config, field, rules } = column;
    const exact = exactTextSql(columnSql(field.name), field, rules.spelling, config.percent);
    const text = optionTextSql(column, exact);
    const fallback = defaultText(column);
    // Another action's source or default is neither stored nor saved by this form, so the form must not show it.
    const standIn = fallback === undefined && config.follows === undefined && this.view.standIns.get(field);
    if (standIn)
      return `"{{ ${this.view.additions.textValue(`IF(${standIn}, NULL, ${text})`, this.view.dimensionOf(field))} }}"`;
    const value = this.value(field, text);
    // Every row of the effective view has its key, saved or not.
    if (fallback === undefined || (column.isKey && this.view.unsavedSql)) return `"{{ ${value} }}"`;
    const hasValue = prefills(this.binding.action) ? `${this.state} == '${ROW_STATES.stored}'` : value;
    return `"{% if ${hasValue} %}{{ ${value} }}{% else %}${literal(fallback)?.slice(1, -1)}{% endif %}"`;
  }
}
