import { isBlank, textAt } from "../common/json";
import { folded } from "../common/letter-case";
import { Refusal } from "../common/refusal";
import { matchesParts } from "../common/wildcard";
import { matchesOf, userAttributes, userAttributesOfRules } from "../config/declaration";
import { itemsOf, listHint } from "../config/list-attributes";
import type { ActionConfig, Allow } from "../config/model";
import type { Send } from "../looker/send";

/** The admin's Test in Looker, which names no user, of a form that cannot be made without one. */
export function isTestWithoutUser(action: ActionConfig, { request: { params } }: Send): boolean {
  if (textAt(params, "test") !== "true") return false;
  const needsUser =
    action.allow.length > 0 ||
    userAttributesOfRules(action).length > 0 ||
    action.columns.flatMap(matchesOf).some(({ source }) => source.kind === "user");
  return needsUser && userAttributes(action).every((name) => isBlank(params.get(name)));
}

function admits({ attribute, patterns }: Allow[number], value: string): boolean {
  return patterns.some((pattern) =>
    attribute === "email" || pattern.includes("@")
      ? matchesParts(folded(pattern).split("*"), folded(value))
      : matchesParts(pattern.split("*"), value),
  );
}

/** Returns the refusal that `requireAllowed` would throw. */
export function refusalUnder(allow: Allow, send: Send, listAttributes: readonly string[]): Refusal | undefined {
  try {
    requireAllowed(allow, send, listAttributes);
    return undefined;
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}

export function requireAllowed(allow: Allow, send: Send, listAttributes: readonly string[]): void {
  for (const rule of allow) {
    const { attribute } = rule;
    const value = send.userAttribute(attribute).trim();
    const isList = listAttributes.includes(attribute);
    if ((isList ? itemsOf(value) : [value]).some((item) => admits(rule, item))) continue;
    const hint = isList ? "" : listHint(attribute, value);
    const message = `You are not allowed to use this action, because of your ${attribute} in Looker. Ask the hub's admin for access.${hint}`;
    throw new Refusal("not_allowed", message, { detail: `allow refused the ${attribute}` });
  }
}
