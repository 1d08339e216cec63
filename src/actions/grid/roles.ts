import { Refusal } from "../../common/refusal";
import type { ActionConfig, Allow } from "../../config/model";
import type { Send } from "../../looker/send";
import { refusalUnder, requireAllowed } from "../allow";

export interface GridRoles {
  edit: boolean;
  review: boolean;
}

/** What a user may do in an action's grid. Throws a Refusal if that is nothing. */
export function rolesOf({ allow, approval }: ActionConfig, send: Send, listAttributes: readonly string[]): GridRoles {
  const passes = (rules: Allow): boolean => !refusalUnder(rules, send, listAttributes);
  const review = approval !== undefined && passes(approval.allow);
  if (!review) requireAllowed(allow, send, listAttributes);
  return { edit: passes(allow), review };
}

export function requireRole(roles: GridRoles, role: keyof GridRoles): void {
  if (roles[role]) return;
  const message = `You may not ${role === "edit" ? "edit these records" : "review proposals"}. Ask the hub's admin for access.`;
  throw new Refusal("not_allowed", message, { detail: `allow refused to ${role}` });
}
