import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { TestContext } from "node:test";
import { parse } from "lookml-parser";
import { post, TOKEN, tempFolder } from "./hub";
import { cli } from "./processes";

export const listOf = (value: any): any[] => [value ?? []].flat();

/** What `lookml` prints, and its views by name. A refinement is merged into the view that it names. */
export async function generated(t: TestContext, config: object, url: string, flags = "") {
  const cwd = tempFolder(t);
  writeFileSync(join(cwd, "hub.yaml"), JSON.stringify(config));
  const { code, stdout, stderr } = await cli(t, `lookml --url ${url} --project local ${flags}`.trim(), { cwd });
  assert.equal(code, 0, stderr);
  const { view, error } = parse(stdout);
  assert.ok(view, `${error}\n${stdout}`);
  const views = Object.entries(view).map(([name, body]) => [name.replace("+", ""), listOf(body)[0]]);
  return { text: stdout, views: Object.fromEntries(views) as any };
}

/** A dimension's SQL. Each view goes by its own name, and a field that is not generated is the column of its name. */
export function dimensionSql(views: any, view: string, name: string): string {
  return (views[view].dimension[name]?.sql ?? `\${${name}}`).replace(/\$\{(\w+)\}/g, (_: string, field: string) =>
    field === "TABLE" ? view : `${view}.${field}`,
  );
}

/** The Liquid that `lookml` writes. */
function rendered(liquid: string, values: Map<string, string | null>): string {
  const text = liquid.replace(
    /\{% if (\S+) == '(\w+)' %\}(.*?)\{% else %\}(.*?)\{% endif %\}/gs,
    (_, name, word, yes, no) => (values.get(name) === word ? yes : no),
  );
  assert.doesNotMatch(text, /\{%/);
  return text.replace(/\{\{ (\S+) \}\}/g, (_, name) => values.get(name) ?? "");
}

/** Opens an action as Looker would. `read` gives the clicked row's values of some SQL expressions. */
export async function click(
  views: any,
  carrier: string,
  user: Record<string, string>,
  read: (terms: string[]) => Promise<(string | null)[]>,
) {
  const [view = "", dimension = ""] = carrier.split(".");
  const [action] = listOf(views[view].dimension[dimension].action);
  const named = new Map(
    [...JSON.stringify(action).matchAll(/(\w+)\.(\w+)\._value/g)].map(([all, ...path]) => [all, path]),
  );
  const texts = await read([...named.values()].map(([owner = "", name = ""]) => dimensionSql(views, owner, name)));
  const values = new Map([...named.keys()].map((name, at) => [name, texts[at] ?? null]));
  const attributes: Record<string, string> = { ...user, writeback_token: TOKEN };
  const data = Object.fromEntries([
    ...listOf(action.user_attribute_param).map(({ name, user_attribute }) => [name, attributes[user_attribute]]),
    ...listOf(action.param).map(({ name, value }) => [name, rendered(value, values)]),
  ]);
  const form: Record<string, string> = Object.fromEntries(
    listOf(action.form_param).map(({ name, type, option, default: liquid = "" }) => {
      const text = rendered(liquid, values);
      if (type === "select") return [name, listOf(option).some((one) => one.name === text) ? text : ""];
      return [name, type === "textarea" ? text.replace(/\r?\n/g, "\r\n") : text.replace(/[\r\n]/g, "")];
    }),
  );
  const submit = async (typed: object = {}) =>
    (await post(action.url, { type: "cell", data, form_params: { ...form, ...typed } }, {})).body.looker;
  return { action, data, form, submit };
}
