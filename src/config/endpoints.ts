import { neededAttributes, userAttributes } from "./declaration";
import type { OperationName } from "./edits";
import { operationsOf } from "./edits";
import type { ActionConfig, Allow } from "./model";

/** An action as Looker lists it: one that is declared, or one of its operations. */
export interface ActionEndpoint
  extends Pick<ActionConfig, "name" | "label" | "description" | "path" | "triggers" | "allow" | "trustWebhookToken"> {
  operation: OperationName | undefined;
}

const WORDS: Record<OperationName, [label: string, description: string]> = {
  paste: ["paste", "Save cells copied from a spreadsheet."],
  grid: ["grid", "Open the records in an editable grid."],
  remove: ["remove", "Remove a record."],
  undo: ["undo", "Undo one of your saves."],
  review: ["review", "Approve or decline a proposal."],
};

function endpointFor(action: ActionConfig, operation: OperationName): ActionEndpoint {
  const [label, description] = WORDS[operation];
  // Only a removal is about the record that was clicked. The others can reach any, so LookML may not speak for the user.
  const isOfOneRecord = operation === "remove";
  const listed = action.triggers.filter((trigger) => trigger !== "lookml");
  return {
    operation,
    name: `${action.name}-${operation}`,
    label: `${action.label}: ${label}`,
    description,
    path: `${action.path}-${operation}`,
    triggers: isOfOneRecord ? action.triggers : [...new Set([...listed, "query" as const])],
    allow: operation === "review" ? (action.approval?.allow as Allow) : action.allow,
    trustWebhookToken: isOfOneRecord && action.trustWebhookToken,
  };
}

/** The action's own endpoint comes first. */
export function endpointsOf(action: ActionConfig): ActionEndpoint[] {
  return [
    { ...action, operation: undefined },
    ...operationsOf(action).map((operation) => endpointFor(action, operation)),
  ];
}

/** Returns the user attributes that a grid's ticket carries. Editors and approvers both open the grid. */
export function gridAttributes(action: ActionConfig): string[] {
  return userAttributes(action, [...action.allow, ...(action.approval?.allow ?? [])]);
}

/** Returns the user attributes that Looker must send. Looker hides an action from a user who lacks a required one. */
export function attributesOf(
  action: ActionConfig,
  { operation, allow }: ActionEndpoint,
): { userAttributes: string[]; optionalAttributes: string[] } {
  const own = neededAttributes(action, allow);
  if (operation !== "grid" || !action.approval) {
    const optionalAttributes = userAttributes(action, allow).filter((name) => !own.includes(name));
    return { userAttributes: own, optionalAttributes };
  }
  const ofApprovers = neededAttributes(action, action.approval.allow);
  const ofBoth = own.filter((name) => ofApprovers.includes(name));
  return {
    userAttributes: ofBoth,
    optionalAttributes: gridAttributes(action).filter((name) => !ofBoth.includes(name)),
  };
}
