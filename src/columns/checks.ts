import type { Row } from "../bigquery/rows/row-layout";
import { sameName } from "../bigquery/schema";
import { type Clock, within } from "../common/clock";
import { type Json, JsonNumber, textOf } from "../common/json";
import { misconfigured, type Refusal } from "../common/refusal";
import { quoted, sentence, suggestion } from "../common/wording";
import type { Send } from "../looker/send";
import type { BoundColumn } from "./binding";
import type { Check, CheckedValue } from "./check-types";
import { InvalidValues } from "./invalid-values";

export interface Objections {
  byColumn: Map<BoundColumn, string>;
  others: string[];
}

const CHECK_MS = 10_000;

function tookTooLong(): Refusal {
  return misconfigured("The action's own check did not finish in 10 seconds. Try again, or tell the hub's admin.");
}

/** A check that answers at once needs no timer, and a result can have a million rows. */
function isPending(answer: unknown): boolean {
  return typeof (answer as { then?: unknown } | undefined)?.then === "function";
}

function plain(json: Json): CheckedValue {
  if (json instanceof JsonNumber) return json.text;
  if (json instanceof Map) return Object.fromEntries([...json].map(([key, item]) => [key, plain(item)]));
  return Array.isArray(json) ? json.map(plain) : json;
}

export async function runCheck(
  check: Check,
  columns: BoundColumn[],
  values: Row,
  send: Pick<Send, "action" | "request">,
  clock: Clock,
): Promise<Objections | undefined> {
  const entries = columns.map(({ config, field, rules }, index) => {
    const value = values[index] ?? null;
    const asItIs = value === null || (["INT64", "FLOAT64"].includes(field.type) && field.mode !== "REPEATED");
    return [config.name, asItIs ? value : plain(rules.codec.toJson(value))];
  });
  const params = [...send.request.params].flatMap(([name, value]) => (value === null ? [] : [[name, textOf(value)]]));
  const answer = check(Object.fromEntries(entries), {
    action: send.action,
    params: Object.fromEntries(params),
  });
  const result: unknown = await (isPending(answer)
    ? within(clock, CHECK_MS, Promise.resolve(answer), tookTooLong)
    : answer);
  if (result === undefined || result === null) return undefined;
  if (result instanceof Error) return { byColumn: new Map(), others: [sentence(result.message)] };
  // Anything else, such as false or a Map, may well mean no.
  if (typeof result !== "string" && Object.prototype.toString.call(result) !== "[object Object]") {
    throw misconfigured(
      "The action's own check must return nothing, a message, or messages by column. Tell the hub's admin.",
    );
  }

  const objections: Objections = { byColumn: new Map(), others: [] };
  for (const [name, message] of typeof result === "string"
    ? [["", result || "The row is refused"]]
    : Object.entries(result)) {
    if (!message) continue;
    const column = columns.find(({ config }) => sameName(config.name, name));
    if (column) objections.byColumn.set(column, String(message));
    else objections.others.push(sentence(name ? `${name}: ${message}` : message));
  }
  return objections.byColumn.size + objections.others.length > 0 ? objections : undefined;
}

export async function requirePassing(...call: Parameters<typeof runCheck>): Promise<void> {
  const objections = await runCheck(...call);
  if (objections) throw new InvalidValues(objections.byColumn, [], objections.others);
}

/** Returns what is wrong with the checks that a hub is given, or undefined if nothing is. */
export function checksProblem(checks: unknown, actions: { name: string }[]): string | undefined {
  if (typeof checks !== "object" || checks === null)
    return 'Export an object of checks by action name, as in module.exports = { "my-action": (row) => … }.';
  const names = actions.map(({ name }) => name);
  for (const [name, check] of Object.entries(checks)) {
    if (!names.includes(name)) return `There is no action ${quoted(name)}. ${suggestion(name, names)}`;
    if (check && typeof check !== "function") return `The check of ${name} is not a function.`;
  }
  return undefined;
}
