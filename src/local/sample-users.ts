import { labelFor, matchesOf, optionTableOf, userAttributes } from "../config/declaration";
import { endpointsOf } from "../config/endpoints";
import type { ActionConfig, Allow } from "../config/model";
import type { SampleUser } from "./playground/state";
import type { StoredSamples } from "./stored-samples";

/** The patterns that each attribute may take. */
type SampleRole = Map<string, string[]>;

/** Returns as few roles as it takes for every endpoint to admit one. The first passes the first action's `allow`. */
function rolesFor(allows: Allow[]): SampleRole[] {
  const roles: SampleRole[] = [];
  for (const allow of allows) {
    const shared = (role: SampleRole, { attribute, patterns }: Allow[number]): string[] =>
      role.get(attribute)?.filter((pattern) => patterns.includes(pattern)) ?? patterns;
    const role = roles.find((one) => allow.every((rule) => shared(one, rule).length > 0)) ?? new Map();
    for (const rule of allow) role.set(rule.attribute, shared(role, rule));
    if (!roles.includes(role)) roles.push(role);
  }
  return roles;
}

function titleOf(role: SampleRole): string {
  const words = [...role.values()].map(([pattern = ""]) => pattern);
  return words.find((word) => /^[a-z][\w-]*$/i.test(word))?.toLowerCase() ?? "user";
}

/** For each attribute that a rule or an option filter reads, a value that admits some records, and one that admits most. */
async function reaches(
  actions: ActionConfig[],
  stored: StoredSamples,
): Promise<Map<string, [some: string, most: string]>> {
  const found = new Map<string, [string, string]>();
  for (const action of actions) {
    for (const { column, attribute } of action.accessFilter) {
      if (found.has(attribute)) continue;
      const values = await stored.offered(action, column);
      const some = values.slice(0, values.length > 2 ? 2 : 1).map((value) => value.replace(/^-|[,%^"'\\]/g, "^$&"));
      found.set(attribute, [some.join(",") || "%", "%"]);
    }
  }
  for (const column of actions.flatMap(({ columns }) => columns)) {
    const options = optionTableOf(column);
    for (const { column: name, source } of matchesOf(column)) {
      if (!options || source.kind !== "user") continue;
      const [value] = await stored.inTable(options.table, name);
      if (value !== undefined) found.set(source.name, [value, value]);
    }
  }
  found.delete("email");
  return found;
}

/** Users for every endpoint. The first is held to a few records, and the second can edit the same ones. */
export async function sampleUsers(actions: ActionConfig[], stored: StoredSamples): Promise<SampleUser[]> {
  const endpoints = actions.flatMap((action) => endpointsOf(action).map(({ allow }) => ({ action, allow })));
  const names = new Set(endpoints.flatMap(({ action, allow }) => userAttributes(action, allow)));
  const emailFirst = [...names].sort((one, other) => Number(other === "email") - Number(one === "email"));
  const reach = await reaches(actions, stored);
  const roles = rolesFor(endpoints.map(({ allow }) => allow));
  const titles: string[] = [];
  const users = [...roles.slice(0, 1), ...roles].map((role, index): SampleUser => {
    const title = titleOf(role);
    const namesakes = titles.filter((other) => other === title).length;
    titles.push(title);
    const number = namesakes > 0 ? String(namesakes + 1) : "";
    const attribute = (name: string): string => {
      const patterns = role.get(name);
      if (name === "email")
        return (patterns?.[namesakes] ?? patterns?.[0] ?? "*@example.com").replaceAll("*", title + number);
      return patterns?.[0]?.replaceAll("*", "user") ?? reach.get(name)?.[index === 0 ? 0 : 1] ?? "user";
    };
    return {
      name: labelFor(`${title} ${number}`),
      attributes: Object.fromEntries(emailFirst.map((name) => [name, attribute(name)])),
    };
  });
  const texts = users.map(({ attributes }) => JSON.stringify(attributes));
  return users.filter((_, index) => texts.indexOf(texts[index] as string) === index);
}
