import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { parse } from "lookml-parser";
import { stringify } from "yaml";
import { startApplied, succeeded, tempFolder } from "../../support/hub";
import { cli } from "../../support/processes";
import { TWO_VALUES } from "../../support/types";
import { analyse, NEEDS_ZETASQL, queryTexts } from "../../support/zetasql";

const TYPES = Object.keys(TWO_VALUES);
const NAMES = TYPES.map((_, index) => (index === 0 ? "samples_current" : `c${index}`));
const columnsFrom = (from: (name: string) => string) =>
  Object.fromEntries(TYPES.map((type, at) => [NAMES[at], { type, from: from(NAMES[at] as string) }]));
const CONFIG = {
  locale: "de-DE",
  time_zone: "Europe/Oslo",
  actions: [
    {
      name: "prefill",
      table: "types.samples",
      triggers: "lookml",
      key: ["id", "line"],
      columns: { id: "form", line: "form", ...columnsFrom(() => "form"), at: "now" },
    },
    { name: "copy", table: "types.copy", triggers: "lookml", columns: columnsFrom((name) => `param.${name}`) },
  ],
};

test(
  "the SQL in LookML is GoogleSQL, and gives the text that stores every type of value again",
  NEEDS_ZETASQL,
  async (t) => {
    const hub = await startApplied(t, CONFIG);
    const cwd = tempFolder(t);
    writeFileSync(join(cwd, "hub.yaml"), stringify(CONFIG));
    const views = async (args: string) =>
      parse((await cli(t, `lookml ${args} --project local`, { cwd })).stdout).view as any;
    const [{ samples_current: own }, { "+mine": refinements }] = await Promise.all([
      views("prefill"),
      views("copy --on mine.c1"),
    ]);
    const mine = [refinements].flat()[0];
    const source = `FROM ${own.sql_table_name.trim()} AS samples_current`;
    const sqlOf = (view: any, name: string): string =>
      (view.dimension[name]?.sql ?? `\${${name}}`).replace(/\$\{(\w+)\}/g, (_: string, field: string) =>
        field === "TABLE" ? "samples_current" : `samples_current.${field}`,
      );
    for (const view of [own, mine]) {
      // Looker groups by every dimension that a query selects.
      const all = Object.keys(view.dimension).map((name) => sqlOf(view, name));
      await analyse(hub.bigquery, `SELECT ${all} ${source} GROUP BY ${all.map((_, index) => index + 1)}`);
    }

    /** What Looker would send for these params or form fields. The reference engine cannot evaluate ST_ASTEXT. */
    async function clicked(view: any, fields: any[], id: string) {
      const terms = fields
        .map(({ name, value, default: initial }) => [
          name,
          sqlOf(view, /\.(\w+)\._value/.exec(value ?? initial)?.[1] ?? ""),
        ])
        .filter(([, sql]) => !sql.includes("ST_ASTEXT"));
      const [texts = []] = await queryTexts(
        hub.bigquery,
        `SELECT ${terms.map(([, sql]) => sql)} ${source} WHERE id = '${id}'`,
      );
      const geography = NAMES[TYPES.indexOf("GEOGRAPHY")] as string;
      return { [geography]: "", ...Object.fromEntries(terms.map(([name], at) => [name, texts[at]])) };
    }
    const actionOf = (view: any) => [Object.values<any>(view.dimension).find(({ action }) => action).action].flat()[0];
    const values = (row: any) => NAMES.map((name) => row[name]);

    for (const turn of [0, 1]) {
      const typed = TYPES.map((type) => (type === "GEOGRAPHY" ? "" : (TWO_VALUES[type]?.[turn] as string)));
      const local = typed.map((text, at) =>
        /^(BIGNUM|NUM|FLOAT)/.test(TYPES[at] as string) ? text.replace(".", ",") : text,
      );
      succeeded(
        await hub.submit({
          id: `${turn}`,
          line: "1",
          ...Object.fromEntries(NAMES.map((name, at) => [name, local[at]])),
        }),
      );
      const stored = values((await hub.rows()).at(-1));
      succeeded(await hub.submit(await clicked(own, actionOf(own).form_param, `${turn}`)));
      assert.deepEqual(values((await hub.rows()).at(-1)), stored);
      succeeded(await hub.submit({}, await clicked(mine, actionOf(mine).param, `${turn}`), "copy"));
      assert.deepEqual(values((await hub.rows("types.copy")).at(-1)), stored);
    }
  },
);
