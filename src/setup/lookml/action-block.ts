import { descriptionOf, needsInput, selectOptions, textInputOf } from "../../actions/form/fields";
import { reasonFields } from "../../actions/form/reason";
import { type Field, findNamed } from "../../bigquery/schema";
import { tableName } from "../../bigquery/table-ref";
import { MACHINE_UTC } from "../../bigquery/values/codec";
import type { Binding, BoundColumn } from "../../columns/binding";
import { listedOptions } from "../../columns/options/listed";
import { optionTableOf, prefills, sourceNames, userAttributes } from "../../config/declaration";
import { columnsBeyond, SNAPSHOT_FIELD, SNAPSHOT_IN_PARAMS, snapshotParam } from "../../config/edits";
import type { ActionEndpoint } from "../../config/endpoints";
import { HUB_TOKEN_PARAM } from "../../looker/request";
import { type Additions, asText } from "./additions";
import { ClickedRow, defaultText } from "./clicked-row";
import { columnSql, exactTextSql, isText, usersFieldSql } from "./sql";
import { attributeName, type LookmlEntry, literal, Names, template } from "./text";
import { shownAs, type View } from "./view";

export interface LookmlOptions {
  /** The hub's public URL. */
  url: string;
  /** The hidden user attribute that holds a hub token. */
  tokenAttribute: string;
  /** A dimension of the user's own to put the actions beside. */
  on?: { view: string; dimension: string };
}

function block(name: string, ...body: LookmlEntry[]): LookmlEntry {
  return [name, "", body];
}

function option(name: string, label: string): LookmlEntry {
  return block("option", ["name", literal(name)], ["label", literal(label)]);
}

/** Looker runs an action that has no form at the first click. */
const CONFIRMATION = block(
  "form_param",
  ["name", literal(SNAPSHOT_FIELD)],
  ["label", literal("Record")],
  ["type", "select"],
  ["required", "yes"],
  ["default", literal(SNAPSHOT_IN_PARAMS)],
  option(SNAPSHOT_IN_PARAMS, "Remove this record"),
);

/** The `action` block of one endpoint, on a dimension of its own. */
export class ActionBlock {
  private readonly row: ClickedRow;
  private readonly removes: boolean;

  constructor(
    private readonly endpoint: ActionEndpoint,
    private readonly binding: Binding,
    private readonly view: View,
    private readonly options: LookmlOptions,
    /** With `--on`, this holds the dimensions that are added to the user's view. */
    private readonly refinement: Additions | undefined,
  ) {
    this.row = new ClickedRow(view, binding);
    this.removes = endpoint.operation === "remove";
  }

  add(): void {
    const { endpoint, view, refinement } = this;
    const { columns, form } = this.binding;
    const { on } = this.options;
    // Looker sends the clicked value as the dimension gives it, so it must be exact there.
    const clicked = columns.find(({ config }) => config.source.kind === "cell")?.field;
    if (on && refinement) {
      const sql = clicked
        ? exactTextSql(usersFieldSql(on.dimension, clicked), clicked, MACHINE_UTC)
        : `CAST(\${${on.dimension}} AS STRING)`;
      refinement.carry(endpoint, on.dimension, asText(sql), this.entry());
      return;
    }
    const edited = [...form.values()].find(({ isKey }) => !isKey);
    const home = clicked ?? (edited ?? columns[0])?.field ?? (view.schema[0] as Field);
    const shows =
      clicked && !isText(home) ? asText(exactTextSql(columnSql(home.name), home, MACHINE_UTC)) : shownAs(home);
    view.additions.carry(endpoint, view.dimensionOf(home), shows, this.entry());
  }

  private entry(): LookmlEntry {
    const { action, form } = this.binding;
    const { url, tokenAttribute } = this.options;
    const attribute = (name: string, sentAs: string): LookmlEntry =>
      block("user_attribute_param", ["user_attribute", attributeName(name)], ["name", literal(sentAs)]);
    const params = sourceNames(action, "param").map((name) => [name, template(`{{ ${this.paramValue(name)} }}`)]);
    const fields = [...form.values()].filter(({ isKey }) => isKey || !this.removes);
    return block(
      "action",
      ["label", literal(this.endpoint.label)],
      ["url", literal(`${url}/${this.endpoint.path}/execute`)],
      attribute(tokenAttribute, HUB_TOKEN_PARAM),
      ...userAttributes(action).map((name) => attribute(name, name)),
      ...[...params, ...this.snapshot()].map(([name, value]) =>
        block("param", ["name", literal(name)], ["value", value]),
      ),
      ...fields.map((column) => this.formParam(column)),
      ...reasonFields(this.binding).map(({ name, label, description }) =>
        block(
          "form_param",
          ["name", literal(name)],
          ["label", literal(label)],
          ["description", literal(description)],
          ["type", "textarea"],
          ["required", "no"],
        ),
      ),
      ...(this.removes ? [CONFIRMATION] : []),
    );
  }

  /** The params that tell the hub which record the form showed, and what it showed of it. */
  private snapshot(): [name: string, value: string][] {
    const { action, columns } = this.binding;
    if (!prefills(action)) return [];
    const remembered = columns.filter(
      ({ isKey, config }) =>
        isKey || config.source.kind === "form" || (this.removes && columnsBeyond([], [config]).length > 0),
    );
    return [
      [SNAPSHOT_FIELD, template(`{{ ${this.row.state} }}`)],
      ...remembered.map((column): [string, string] => [snapshotParam(column.formName), this.row.shown(column)]),
    ];
  }

  private paramValue(param: string): string {
    const { refinement, view } = this;
    const { action, columns } = this.binding;
    const filled = columns.find(({ config: { source } }) => source.kind === "param" && source.name === param);
    const field = filled?.field ?? findNamed(view.schema, param);
    const name = new Names().for(param);
    if (!refinement) return field ? this.row.value(field) : `${view.name}.${name}._value`;
    if (!field || isText(field)) return `${refinement.view}.${name}._value`;
    const sql = exactTextSql(usersFieldSql(name, field), field, MACHINE_UTC);
    return refinement.textValue(sql, `${action.name}_${name}`);
  }

  private formParam(column: BoundColumn): LookmlEntry {
    const { action } = this.binding;
    const options = listedOptions(column);
    const fallback = defaultText(column);
    const lookup = optionTableOf(column.config);
    return block(
      "form_param",
      ["#", lookup && `Typed here, and checked by the hub against ${tableName(lookup.table)}.`],
      ["name", literal(column.formName)],
      ["label", literal(column.label)],
      ["description", literal(descriptionOf(column, options !== undefined || lookup !== undefined))],
      ["type", options ? "select" : textInputOf(column, fallback)],
      ["required", needsInput(column) ? "yes" : "no"],
      // Without a key, each send is a new row and not an edit of the clicked one.
      ["default", action.key.length > 0 ? this.row.shown(column) : literal(fallback)],
      ...(selectOptions(column, options, prefills(action) && !column.isKey) ?? []).map(({ name, label }) =>
        option(name, label),
      ),
    );
  }
}
