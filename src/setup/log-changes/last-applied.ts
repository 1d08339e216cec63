import * as v from "valibot";
import { DescriptionMemo } from "../../columns/description-memo";
import { isKey } from "../../config/declaration";
import type { ActionConfig } from "../../config/model";

const PERIOD = v.picklist(["week", "month", "quarter", "year"]);
const SHAPE = v.object({ periods: v.array(v.tuple([v.string(), PERIOD])), approvals: v.array(v.string()) });

/** The periods of a log's key columns, and the names of its actions that have `approval`. */
export type Applied = v.InferOutput<typeof SHAPE>;

/** By this, `apply` tells a change that it is about to make from a misfit that is already there. */
export const LAST_APPLIED: DescriptionMemo<Applied> = new DescriptionMemo("_action", "As last applied:", SHAPE);

export function appliedBy(actions: ActionConfig[]): Applied {
  const periods = new Map<string, Applied["periods"][number]>();
  for (const action of actions) {
    for (const { name, period } of action.columns)
      if (period && isKey(action, name)) periods.set(`${name.toLowerCase()} ${period}`, [name, period]);
  }
  return {
    periods: [...periods.values()],
    approvals: actions.filter(({ approval }) => approval).map(({ name }) => name),
  };
}
