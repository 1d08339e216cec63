import { userAttributes } from "./declaration";
import type { WayIn } from "./edits";
import { waysInOf } from "./edits";
import type { ActionConfig, Allow } from "./model";

/** An action as Looker lists it: one that is declared, or one more way into it. */
export interface Entrance
  extends Pick<ActionConfig, "name" | "label" | "description" | "path" | "triggers" | "allow" | "trustWebhookToken"> {
  way: WayIn | undefined;
}

const WORDS: Record<WayIn, [label: string, description: string]> = {
  paste: ["paste", "Save cells copied from a spreadsheet."],
  grid: ["grid", "Open the records in an editable grid."],
  remove: ["remove", "Remove a record."],
  undo: ["undo", "Undo one of your saves."],
  review: ["review", "Approve or decline a proposal."],
};

function entranceBy(action: ActionConfig, way: WayIn): Entrance {
  const [label, description] = WORDS[way];
  // Only a removal is about the record that was clicked. The others can reach any, so LookML may not speak for the user.
  const isOfOneRecord = way === "remove";
  const listed = action.triggers.filter((trigger) => trigger !== "lookml");
  return {
    way,
    name: `${action.name}-${way}`,
    label: `${action.label}: ${label}`,
    description,
    path: `${action.path}-${way}`,
    triggers: isOfOneRecord ? action.triggers : [...new Set([...listed, "query" as const])],
    allow: way === "review" ? (action.approval?.allow as Allow) : action.allow,
    trustWebhookToken: isOfOneRecord && action.trustWebhookToken,
  };
}

/** The action's own entrance comes first. */
export function entrancesOf(action: ActionConfig): Entrance[] {
  return [{ ...action, way: undefined }, ...waysInOf(action).map((way) => entranceBy(action, way))];
}

/** What a grid's ticket carries. Editors and approvers both open it. */
export function gridAttributes(action: ActionConfig): string[] {
  return userAttributes(action, [...action.allow, ...(action.approval?.allow ?? [])]);
}

/** What Looker must send. It hides an action from a user who lacks any but the optional ones. */
export function attributesOf(
  action: ActionConfig,
  { way, allow }: Entrance,
): { userAttributes: string[]; optionalAttributes: string[] } {
  const own = userAttributes(action, allow);
  if (way !== "grid" || !action.approval) return { userAttributes: own, optionalAttributes: [] };
  const ofApprovers = userAttributes(action, action.approval.allow);
  const ofBoth = own.filter((name) => ofApprovers.includes(name));
  return {
    userAttributes: ofBoth,
    optionalAttributes: gridAttributes(action).filter((name) => !ofBoth.includes(name)),
  };
}
