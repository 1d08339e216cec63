import assert from "node:assert/strict";
import { test } from "node:test";
import { post, startApplied, succeeded } from "../support/hub";
import { TWO_VALUES } from "../support/types";
import { judgeQueries } from "../support/zetasql";

const UNCOMPARABLE = /^(JSON|GEOGRAPHY|ARRAY|STRUCT)/;
const TYPES = Object.keys(TWO_VALUES);
const choices = (field: any) => field.options.map(({ name }: any) => name).filter(Boolean);

test("prefill and the current view give every type of value back", async (t) => {
  // The columns are named like the table, and like the alias that the SQL gives it.
  const names = TYPES.map((_, index) => ["appended", "stored_row"][index] ?? `c ${index}`);
  const columns = {
    id: { from: "cell" },
    ...Object.fromEntries(TYPES.map((type, at) => [names[at], { type }])),
    at: "now",
  };
  const shared = { triggers: "cell", tags: "id", key: "id", columns };
  const hub = await startApplied(t, {
    actions: [
      { name: "append-values", table: "types.appended", ...shared },
      { name: "upsert-values", table: "types.upserted", write: "upsert", ...shared },
    ],
  });
  for (const action of ["append-values", "upsert-values"]) {
    for (const turn of [0, 1]) {
      const values = TYPES.map((type) => TWO_VALUES[type]?.[turn]);
      succeeded(
        await hub.submit(Object.fromEntries(names.map((name, at) => [name, values[at]])), { value: "7" }, action),
      );
      const form = await hub.form({ value: "7" }, {}, action);
      assert.deepEqual(
        form.slice(0, names.length).map((field: any) => field.default),
        values,
      );
    }
  }
  assert.equal(await judgeQueries(t, hub.bigquery), 3);
});

for (const type of TYPES.filter((type) => !UNCOMPARABLE.test(type))) {
  test(`a ${type} finds its row as a key, an option and a match`, async (t) => {
    const [one, other] = TWO_VALUES[type] as [string, string];
    const keyed = type !== "FLOAT64";
    const options = { table: "geo.country", value: "country", label: "name" };
    const hub = await startApplied(t, {
      actions: [
        { name: "load", table: "geo.country", columns: { country: { type }, name: "form" } },
        { name: "pick", table: "types.picks", columns: { country: { type, options } } },
        {
          name: "child",
          table: "types.children",
          columns: {
            parent: { type },
            name: { options: { ...options, value: "name", match: { country: "form.parent" } } },
          },
        },
        {
          name: "annotate",
          table: "types.notes",
          triggers: "cell",
          tags: "k",
          key: keyed ? "k" : [],
          columns: { k: { type, from: "cell" }, note: "form", at: "now" },
        },
      ],
    });
    succeeded(await hub.submit({ country: one, name: "One" }, {}, "load"));
    assert.equal(choices((await hub.form({}, {}, "pick"))[0]).length, 1);
    await hub.refused(await hub.submit({ country: other }, {}, "pick"), /not one of the options/, "types.picks");
    succeeded(await hub.submit({ country: other, name: "Other" }, {}, "load"));
    for (const country of [one, other]) succeeded(await hub.submit({ country }, {}, "pick"));

    assert.deepEqual(choices((await hub.form({}, { parent: one }, "child"))[1]), ["One"]);
    await hub.refused(
      await hub.submit({ parent: other, name: "One" }, {}, "child"),
      /not one of the options/,
      "types.children",
    );

    for (const [value, note] of [
      [one, "old"],
      [one, "first"],
      [other, "second"],
    ])
      succeeded(await hub.submit({ note }, { value }, "annotate"));
    if (keyed) {
      assert.equal((await hub.form({ value: one }, {}, "annotate"))[0].default, "first");
      assert.deepEqual((await hub.rows("types.notes_current")).map(({ note }) => note).sort(), ["first", "second"]);
    }
    assert.equal((await post(`${hub.url}/status`, "")).status, 200);
    assert.ok((await judgeQueries(t, hub.bigquery)) >= 5);
  });
}

test("an email matches in any letter case, in options, in prefill and in the view", async (t) => {
  const team = { options: { table: "types.members", value: "team", match: { email: "user.email" } } };
  const columns = { who: "user.email", team, at: "now" };
  const hub = await startApplied(t, {
    actions: [{ name: "append-values", table: "types.appended", triggers: "cell", key: "who", columns }],
  });
  await hub.bigquery.loadCsv(
    "types.members",
    "email,team\nAna@Example.com,red\nANA@example.com,blue\nkim@example.com,green\n",
  );
  succeeded(await hub.submit({ team: "red" }, { email: "ana@example.com" }));
  succeeded(await hub.submit({ team: "blue" }, { email: "Ana@example.com" }));
  const [field] = await hub.form({ email: "anA@example.com" });
  assert.deepEqual([choices(field), field.default], [["blue", "red"], "blue"]);
  assert.deepEqual(
    (await hub.rows("types.appended_current")).map(({ team }) => team),
    ["blue"],
  );
  assert.deepEqual(choices((await hub.form({ email: "\u212aim@example.com" }))[0]), []);
  await judgeQueries(t, hub.bigquery);
});
