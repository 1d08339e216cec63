import type { Field, FieldType, Schema } from "../../bigquery/schema";
import { findNamed } from "../../bigquery/schema";
import { MACHINE_UTC } from "../../bigquery/values/codec";
import { labelFor } from "../../config/declaration";
import { Additions, asText } from "./additions";
import { columnSql, exactTextSql, isDateAndTime } from "./sql";
import { type LookmlEntry, literal } from "./text";

const DIMENSION_TYPES: Partial<Record<FieldType, LookmlEntry[]>> = {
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
export function shownAs(field: Field): LookmlEntry[] {
  const column = columnSql(field.name);
  const plain = field.mode === "REPEATED" ? undefined : DIMENSION_TYPES[field.type];
  return plain ? [...plain, ["sql", `${column} ;;`]] : asText(exactTextSql(column, field, MACHINE_UTC));
}

/** A LookML view with a dimension for each column. */
export class View {
  readonly additions: Additions;
  readonly measures: LookmlEntry[] = [];
  /** For a column that may show a source's value or a default, this has SQL that is true where it does. */
  readonly standIns = new Map<Field, string>();
  /** A DATE column here also gets a dimension for each of these longer periods. */
  readonly periods = new Map<Field, { label: string; units: string[] }>();
  private readonly dimensions: Map<Field, string>;

  /** `special` holds the parameters of the dimensions that do not show their column as it is. */
  constructor(
    readonly name: string,
    readonly schema: Schema,
    private readonly special = new Map<Field, LookmlEntry[]>(),
    /** This is true of a row that no one has saved, in a view that has such rows. */
    readonly unsavedSql?: string,
  ) {
    this.additions = new Additions(name);
    this.dimensions = new Map(schema.map((field) => [field, this.additions.names.for(field.name)]));
  }

  dimensionOf(field: Field): string {
    return this.dimensions.get(field) as string;
  }

  entry(source: string, key: string[]): LookmlEntry {
    const keyFields = key.flatMap((name) => findNamed(this.schema, name) ?? []);
    const derivedKey = keyFields.length > 1 || keyFields.some(isDateAndTime);
    const body: LookmlEntry[] = [["sql_table_name", `${source} ;;`]];
    if (derivedKey) {
      const sql = `TO_JSON_STRING(STRUCT(${keyFields.map(({ name }) => columnSql(name)).join(", ")}))`;
      body.push([
        "dimension",
        this.additions.names.for("record_key"),
        [["primary_key", "yes"], ["hidden", "yes"], ...asText(sql)],
      ]);
    }
    for (const [field, name] of this.dimensions) {
      body.push([
        "dimension",
        name,
        [
          ["primary_key", !derivedKey && keyFields[0] === field ? "yes" : undefined],
          ...(this.special.get(field) ?? [
            ["label", name === field.name ? undefined : literal(labelFor(field.name))],
            ["description", literal(field.description)],
            ...shownAs(field),
          ]),
        ],
      ]);
    }
    return ["view", this.name, [...body, ...this.periodDimensions(), ...this.additions.entries(), ...this.measures]];
  }

  /** A dimension_group would rename the column's own dimension. These are named last, so they take no other's name. */
  private periodDimensions(): LookmlEntry[] {
    return [...this.periods].flatMap(([field, { label, units }]) =>
      units.map(
        (unit): LookmlEntry => [
          "dimension",
          this.additions.names.for(`${this.dimensionOf(field)}_${unit}`),
          [
            ["label", literal(`${label} (${unit})`)],
            ["description", literal(`The ${unit} that holds the date in ${label}.`)],
            ["type", `date_${unit}`],
            ...shownAs(field).filter(([name]) => name !== "type"),
          ],
        ],
      ),
    );
  }
}
