import { hasCurrentView, isKey } from "./declaration";
import { actionsSharingTable } from "./edits";
import type { ActionConfig } from "./model";

/** The actions whose declarations decide, through the table's views, which of this action's keys are one record. */
function actionsBehindViews(action: ActionConfig, actions: ActionConfig[]): ActionConfig[] {
  const sharing = actionsSharingTable(actions, action);
  if (action.mode.keepsEditLog) return sharing;
  return hasCurrentView(action) ? sharing.filter(hasCurrentView).slice(0, 1) : [];
}

/** An admin may type the key that another action takes from `user.email`. Both must then compare it in any letter case. */
export function withSharedEmailColumns(actions: ActionConfig[]): ActionConfig[] {
  return actions.map((action) => {
    const shared = actionsBehindViews(action, actions)
      .flatMap(({ emailColumns }) => emailColumns)
      .filter((name) => isKey(action, name));
    return { ...action, emailColumns: [...new Set([...action.emailColumns, ...shared])] };
  });
}
