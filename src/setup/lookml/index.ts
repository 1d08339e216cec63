import { descriptionOf, initialText, selectOptions, textInputOf } from "../../actions/form/fields";
import type { Schema } from "../../bigquery/schema";
import { type Field, type FieldType, findNamed } from "../../bigquery/schema";
import { quoteTable, tableName } from "../../bigquery/table-ref";
import { MACHINE_UTC } from "../../bigquery/values/codec";
import { Binding, type BoundColumn } from "../../columns/binding";
import { listedOptions } from "../../columns/options/listed";
import {
  changesInPlace,
  hasCurrentView,
  isKey,
  labelFor,
  optionTableOf,
  sourceNames,
  userAttributes,
} from "../../config/declaration";
import type { ActionConfig, HubConfig } from "../../config/model";
import { orderFieldsIn } from "../../config/table-design";
import { HUB_TOKEN_PARAM } from "../../looker/request";
import { viewOf } from "../../records/log/views";
import { Additions, asText } from "./additions";
import { columnSql, exactTextSql, isDateAndTime, isText, usersFieldSql } from "./sql";
import { type Entry, literal, Names, render, template } from "./text";

export interface LookmlOptions {
  /** The hub's public URL. */
  url: string;
  /** The hidden user attribute that holds a hub token. */
  tokenAttribute: string;
  /** A dimension of the user's own to put the actions beside. */
  on?: { view: string; dimension: string };
}

/** A table, and the actions that write to it. */
export interface LookmlTable {
  actions: ActionConfig[];
  schema: Schema;
  /** The project of a table that names none, if it is known. */
  project?: string;
}

const ALLOWLIST_WARNING =
  "Warning: an empty allowlist admits every URL. Its first entry shuts out all other data actions, so list their URLs too.";

const DIMENSION_TYPES: Partial<Record<FieldType, Entry[]>> = {
  STRING: [["type", "string"]],
  BOOL: [["type", "yesno"]],
  INT64: [["type", "number"]],
  FLOAT64: [["type", "number"]],
  NUMERIC: [["type", "number"]],
  BIGNUMERIC: [["type", "number"]],
  DATE: [
    ["type", "date"],
    ["datatype", "date"],
    ["convert_tz", "no"],
  ],
  DATETIME: [
    ["type", "date_time"],
    ["datatype", "datetime"],
    ["convert_tz", "no"],
  ],
  TIMESTAMP: [["type", "date_time"]],
};

/** The type and SQL of a column's own dimension. */
function shownAs(field: Field): Entry[] {
  const column = columnSql(field.name);
  const plain = field.mode === "REPEATED" ? undefined : DIMENSION_TYPES[field.type];
  return plain ? [...plain, ["sql", `${column} ;;`]] : asText(exactTextSql(column, field, MACHINE_UTC));
}

/** A view over one table's current state, with the actions that edit it. */
class View {
  private readonly own: Additions;
  private readonly dimensions: Map<Field, string>;

  constructor(
    private readonly name: string,
    private readonly schema: Schema,
    private readonly options: LookmlOptions,
    /** With `--on`, what is added to the user's view. */
    private readonly refinement: Additions | undefined,
  ) {
    this.own = new Additions(name);
    this.dimensions = new Map(schema.map((field) => [field, this.own.names.for(field.name)]));
  }

  addAction(binding: Binding): void {
    const { action, columns, form } = binding;
    const { on } = this.options;
    const block = this.actionBlock(binding);
    // Looker sends the clicked value as the dimension gives it, so it must be exact there.
    const clicked = columns.find(({ config }) => config.source.kind === "cell")?.field;
    if (on && this.refinement) {
      const sql = clicked
        ? exactTextSql(usersFieldSql(on.dimension, clicked), clicked, MACHINE_UTC)
        : `CAST(\${${on.dimension}} AS STRING)`;
      this.refinement.carry(action, on.dimension, asText(sql), block);
      return;
    }
    const edited = [...form.values()].find(({ field }) => !isKey(action, field.name));
    const home = clicked ?? (edited ?? columns[0])?.field ?? (this.schema[0] as Field);
    const shows =
      clicked && !isText(home) ? asText(exactTextSql(columnSql(home.name), home, MACHINE_UTC)) : shownAs(home);
    this.own.carry(action, this.dimensions.get(home) as string, shows, block);
  }

  entry(source: string, key: string[]): Entry {
    const keyFields = key.flatMap((name) => findNamed(this.schema, name) ?? []);
    const derivedKey = keyFields.length > 1 || keyFields.some(isDateAndTime);
    const body: Entry[] = [["sql_table_name", `${source} ;;`]];
    if (derivedKey) {
      const sql = `TO_JSON_STRING(STRUCT(${keyFields.map(({ name }) => columnSql(name)).join(", ")}))`;
      body.push([
        "dimension",
        this.own.names.for("record_key"),
        [["primary_key", "yes"], ["hidden", "yes"], ...asText(sql)],
      ]);
    }
    for (const [field, name] of this.dimensions) {
      body.push([
        "dimension",
        name,
        [
          ["primary_key", !derivedKey && keyFields[0] === field ? "yes" : undefined],
          ["label", name === field.name ? undefined : literal(labelFor(field.name))],
          ["description", literal(field.description)],
          ...shownAs(field),
        ],
      ]);
    }
    return ["view", this.name, [...body, ...this.own.entries()]];
  }

  private actionBlock(binding: Binding): Entry {
    const { action } = binding;
    const { url, tokenAttribute } = this.options;
    const attribute = (name: string, sentAs: string): Entry => [
      "user_attribute_param",
      "",
      [
        ["user_attribute", name.replace(/\W/g, "_")],
        ["name", literal(sentAs)],
      ],
    ];
    return [
      "action",
      "",
      [
        ["label", literal(action.label)],
        ["url", literal(`${url}/${action.path}/execute`)],
        attribute(tokenAttribute, HUB_TOKEN_PARAM),
        ...userAttributes(action).map((name) => attribute(name, name)),
        ...sourceNames(action, "param").map(
          (name): Entry => [
            "param",
            "",
            [
              ["name", literal(name)],
              ["value", template(`{{ ${this.paramValue(binding, name)} }}`)],
            ],
          ],
        ),
        ...[...binding.form.values()].map((column) => this.formParam(column, action)),
      ],
    ];
  }

  /** Liquid for a column's value in the clicked row. */
  private rowValue(field: Field, spelling = MACHINE_UTC, percent = false): string {
    const name = this.dimensions.get(field) as string;
    if (isText(field)) return `${this.name}.${name}._value`;
    return this.own.textValue(exactTextSql(columnSql(field.name), field, spelling, percent), name);
  }

  private paramValue({ action, columns }: Binding, param: string): string {
    const { refinement } = this;
    const filled = columns.find(({ config: { source } }) => source.kind === "param" && source.name === param);
    const field = filled?.field ?? findNamed(this.schema, param);
    const name = new Names().for(param);
    if (!refinement) return field ? this.rowValue(field) : `${this.name}.${name}._value`;
    if (!field || isText(field)) return `${refinement.view}.${name}._value`;
    const sql = exactTextSql(usersFieldSql(name, field), field, MACHINE_UTC);
    return refinement.textValue(sql, `${action.name}_${name}`);
  }

  /** Liquid for what a form field starts with. */
  private prefilled({ config, field, rules }: BoundColumn, fallback: string | undefined): string {
    const value = this.rowValue(field, rules.spelling, config.percent);
    if (fallback === undefined) return `"{{ ${value} }}"`;
    return `"{% if ${value} %}{{ ${value} }}{% else %}${literal(fallback)?.slice(1, -1)}{% endif %}"`;
  }

  private formParam(column: BoundColumn, action: ActionConfig): Entry {
    const options = listedOptions(column);
    const fallback = initialText(column, undefined, column.rules.fallback, options);
    const lookup = optionTableOf(column.config);
    return [
      "form_param",
      "",
      [
        ["#", lookup && `Typed here, and checked by the hub against ${tableName(lookup.table)}.`],
        ["name", literal(column.formName)],
        ["label", literal(column.label)],
        ["description", literal(descriptionOf(column, options !== undefined || lookup !== undefined))],
        ["type", options ? "select" : textInputOf(column, fallback)],
        ["required", column.required ? "yes" : "no"],
        // Without a key, each send is a new row and not an edit of the clicked one.
        ["default", action.key.length > 0 ? this.prefilled(column, fallback) : literal(fallback)],
        ...(selectOptions(column, options) ?? []).map(
          ({ name, label }): Entry => [
            "option",
            "",
            [
              ["name", literal(name)],
              ["label", literal(label)],
            ],
          ],
        ),
      ],
    ];
  }
}

export function lookmlFor(hub: HubConfig, tables: LookmlTable[], options: LookmlOptions): string {
  const viewNames = new Names();
  const refinement = options.on && new Additions(options.on.view);
  const entries = tables.flatMap(({ actions, schema, project }): Entry[] => {
    const [first] = actions;
    if (!first) return [];
    const viewed = actions.find(hasCurrentView);
    const source = viewed ? viewOf(viewed, "current") : first.table;
    const hidden = orderFieldsIn(first, schema);
    const view = new View(
      viewNames.for(source.table),
      schema.filter((field) => !hidden.includes(field)),
      options,
      refinement,
    );
    const edits = actions.filter(({ triggers }) => triggers.includes("lookml"));
    for (const action of edits) view.addAction(new Binding(action, schema, hub));
    const notes =
      edits.length > 0
        ? [
            `Needs the hidden user attribute ${options.tokenAttribute}, holding a hub token, and the hub's URL in the URL Allowlist for Data Actions.`,
            ALLOWLIST_WARNING,
          ]
        : [`For an action block here, add lookml to the triggers of ${first.name}.`];
    const key = (viewed ?? actions.find(changesInPlace))?.key ?? [];
    return [
      ...notes.map((note): Entry => ["#", note]),
      view.entry(quoteTable({ ...source, project: source.project ?? project }), key),
    ];
  });
  const added = refinement?.entries() ?? [];
  if (added.length > 0) entries.push(["view", `+${refinement?.view}`, added]);
  return render(entries).replace(/^\}\n#/gm, "}\n\n#");
}
