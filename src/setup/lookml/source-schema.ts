import { type Field, findNamed, type Schema } from "../../bigquery/schema";
import type { ActionConfig } from "../../config/model";
import { followersOf, operandsInRecords } from "../../config/source-columns";
import { withFields } from "../../config/table-design";

/**
 * Returns the columns of `records` as far as hub.yaml tells them, with text for those that are only shown. Returns
 * undefined if it does not tell whether they hold the whole key. `own` is the schema of the actions' table.
 */
export function impliedSourceSchema(sharingActions: readonly ActionConfig[], own: Schema): Schema | undefined {
  const key = sharingActions[0]?.key ?? [];
  const field = (name: string, type: Field["type"] = "STRING"): Field => ({ name, type, mode: "NULLABLE" });
  const used = [
    ...sharingActions.flatMap(followersOf).map(({ name, follows }) => field(follows, findNamed(own, name)?.type)),
    ...sharingActions.flatMap((action) => operandsInRecords(action)).map((name) => field(name, "NUMERIC")),
  ];
  if (used.length === 0 && key.length > 1) return undefined;
  const shown = sharingActions.flatMap(({ records }) => records?.show ?? []).map((name) => field(name));
  return withFields([], [...key.flatMap((name) => findNamed(own, name) ?? []), ...used, ...shown]);
}
