import type { TableAdmin } from "../../bigquery/rest/table-admin";
import { type Field, findNamed, type Schema } from "../../bigquery/schema";
import { type TableAddress, tableName } from "../../bigquery/table-ref";
import { declaredKey, isSameKey, type LogKey, RECORDED_KEY } from "../../columns/log-key";
import type { Finding } from "../../common/finding";
import { counted } from "../../common/wording";
import type { ActionConfig } from "../../config/model";
import { appliedBy, LAST_APPLIED } from "./last-applied";

// What `apply` notes in a log's column descriptions, for the hub and for the next `apply`.

/** The descriptions to give, by column name. */
export type Memos = Map<string, string>;

export function keyMemo(schema: Schema, key: LogKey): Memos {
  const recorded = RECORDED_KEY.read(schema);
  return new Map(
    recorded && isSameKey(recorded, key) ? [] : [[RECORDED_KEY.column, RECORDED_KEY.describe(schema, key)]],
  );
}

/** Returns the memos that a table with these columns lacks. It has none unless it is a log. */
export function memosFor(actions: ActionConfig[], schema: Schema): Memos {
  const action = actions.find(({ mode }) => mode.keepsEditLog);
  if (!action) return new Map();
  const memos = keyMemo(schema, declaredKey(action, schema));
  memos.set(LAST_APPLIED.column, LAST_APPLIED.describe(schema, appliedBy(actions)));
  return new Map([...memos].filter(([name, text]) => text !== (findNamed(schema, name)?.description ?? "")));
}

/** Finds the memos that do not fit their descriptions, and so are left out. */
export function memoWarnings(actions: ActionConfig[], schema: Schema): Finding[] {
  const action = actions.find(({ mode }) => mode.keepsEditLog);
  if (!action) return [];
  const warn = (column: string, excess: number, what: string, loss: string): Finding[] => {
    if (excess === 0) return [];
    const problem = `${tableName(action.table)} cannot record ${what}, since the description of ${column} would be ${counted(excess, "character")} too long. ${loss}`;
    return [{ problem, fix: "Shorten that description, or the names that it must hold, and run apply." }];
  };
  return [
    ...warn(
      RECORDED_KEY.column,
      RECORDED_KEY.excess(schema, declaredKey(action, schema)),
      "its key",
      "So a hub with another key is not stopped.",
    ),
    ...warn(
      LAST_APPLIED.column,
      LAST_APPLIED.excess(schema, appliedBy(actions)),
      "its periods and approvals",
      "So apply only warns of a new period or a renamed action.",
    ),
  ];
}

export function withMemos<Described extends Pick<Field, "name" | "description">>(
  fields: readonly Described[],
  memos: Memos,
): Described[] {
  return fields.map((field) => (memos.has(field.name) ? { ...field, description: memos.get(field.name) } : field));
}

/** The other fields go back as they came, with their policy tags and whatever else they hold. */
export async function writeMemos(
  admin: TableAdmin,
  table: TableAddress,
  memos: Memos,
  deadline: number,
): Promise<void> {
  const seen = (await admin.find(table, deadline)) ?? {};
  const schema = { ...seen.schema, fields: withMemos(seen.schema?.fields ?? [], memos) };
  await admin.patch(table, seen, { schema }, deadline);
}
