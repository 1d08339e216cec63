import type { Field, Schema } from "../../../bigquery/schema";
import { findNamed } from "../../../bigquery/schema";
import { quoteText } from "../../../bigquery/table-ref";
import { qualified, unusedName } from "../../../columns/comparisons";
import type { ComparedColumn } from "../../../columns/identity";
import { columnWith, editTimeColumn, holdsEmail, isEmail, isKey } from "../../../config/declaration";
import type { ActionConfig, ColumnConfig } from "../../../config/model";
import { orderFieldsIn, WRITTEN_AT } from "../../../config/table-design";
import { contentSql, instantSql } from "../../current-view";

/** A table of edits, as the actions that share it and its live schema describe it. */
export class LogTable {
  readonly key: ComparedColumn[];
  /** Every other column that is not the hub's own. */
  readonly values: Field[];
  readonly alias: string;
  /** The columns in which a row with no `_op` has its time, id and author. */
  private readonly earlier: Record<"time" | "id" | "author", Field | undefined>;

  constructor(
    readonly sharingActions: readonly ActionConfig[],
    readonly schema: Schema,
    private readonly timeZone: string,
    key: readonly string[] = sharingActions[0]?.key ?? [],
  ) {
    const first = sharingActions[0] as ActionConfig;
    const fieldOf = (pick: (action: ActionConfig) => ColumnConfig | undefined): Field | undefined =>
      sharingActions.map((action) => findNamed(schema, pick(action)?.name ?? "")).find(Boolean);
    this.key = key.map((name) => ({
      field: findNamed(schema, name) as Field,
      anyCase: holdsEmail(first, name),
    }));
    const own = orderFieldsIn(first, schema);
    this.values = schema.filter((field) => !own.includes(field) && !isKey(first, field.name));
    this.alias = unusedName(schema, "log_row");
    const [time, id, author] = [
      fieldOf(editTimeColumn),
      fieldOf((action) => columnWith(action, "write_id")),
      fieldOf(({ columns }) => columns.find(({ source }) => isEmail(source))),
    ];
    const text = (field: Field | undefined): Field | undefined => (field?.type === "STRING" ? field : undefined);
    this.earlier = {
      time: ["DATE", "TIME"].includes(time?.type ?? "") ? undefined : time,
      id: text(id),
      author: text(author),
    };
  }

  /** Whether rows that an `append` action wrote can be put in order. */
  get ordersEarlierRows(): boolean {
    return this.earlier.time !== undefined;
  }

  column(name: string): string {
    return qualified(this.alias, name);
  }

  /** SQL for what a row says of itself, whether `write: edit` or an `append` action wrote it. */
  get facts(): Record<"editId" | "editedAt" | "editedBy" | "tie", string> {
    const { time, id, author } = this.earlier;
    const orElse = (name: string, ...others: (string | undefined)[]): string => {
      const sources = [this.column(name), ...others.filter(Boolean)];
      return sources.length > 1 ? `COALESCE(${sources.join(", ")})` : this.column(name);
    };
    const writtenAt = findNamed(this.schema, WRITTEN_AT.name);
    return {
      editId: orElse("_edit_id", id && this.column(id.name)),
      editedAt: orElse("_edited_at", writtenAt && this.column(writtenAt.name), time && this.instantOf(time)),
      editedBy: orElse("_edited_by", author && this.column(author.name)),
      // As the view of an append action settles a tie.
      tie: time ? `IF(${this.column("_op")} IS NULL, ${this.content}, '')` : "''",
    };
  }

  /** SQL for whether a row has a value in a column. An empty list is how BigQuery keeps NULL. */
  holdsValue(field: Field): string {
    const column = this.column(field.name);
    return field.mode === "REPEATED" ? `IFNULL(ARRAY_LENGTH(${column}), 0) > 0` : `${column} IS NOT NULL`;
  }

  /** SQL for whether a row sets a column. An earlier row cannot have meant to empty one that came after `_op`. */
  sets(field: Field): string {
    const cameFirst = this.schema.indexOf(field) < this.schema.findIndex(({ name }) => name === "_op");
    const op = this.column("_op");
    return `IF(${op} IS NULL, ${cameFirst ? "TRUE" : this.holdsValue(field)}, ${op} = 'remove' OR ${quoteText(field.name)} IN UNNEST(${this.column("_set")}))`;
  }

  /** The columns that an `append` action wrote decide first. */
  private get content(): string {
    const { alias, schema } = this;
    const own = orderFieldsIn(this.sharingActions[0] as ActionConfig, schema);
    const earlier = schema
      .slice(
        0,
        schema.findIndex(({ name }) => name === "_op"),
      )
      .filter((field) => !own.includes(field));
    return `CONCAT(${contentSql(alias, earlier)}, TO_JSON_STRING(${alias}))`;
  }

  private instantOf(time: Field): string {
    const column = this.column(time.name);
    if (time.type === "DATETIME") return instantSql(column, this.timeZone);
    return time.type === "STRING" ? `SAFE_CAST(${column} AS TIMESTAMP)` : column;
  }
}
