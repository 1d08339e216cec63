import assert from "node:assert/strict";
import { test } from "node:test";
import { fields, primaryKey, startBigQuery, succeeded } from "../../support/hub";
import { ANA, BEN, startRecords } from "../../support/records";

const KINDS = ["edit", "upsert", "append"];
const target = (write: string, columns: object = {}) => ({
  name: "set-target",
  table: "sales.targets",
  write,
  key: "region",
  triggers: ["cell", "query", "lookml"],
  columns: {
    region: { options: ["East", "West", "North"] },
    amount: { type: "INT64" },
    status: { options: ["Open", "Done"], default: "Open" },
    note: "form",
    at: "now",
    by: "user.email",
    ...columns,
  },
});

async function seeded(t: any, write: string) {
  const hub = await startRecords(t, target(write));
  succeeded(await hub.send(BEN, { region: "East", amount: "100" }));
  succeeded(await hub.send(BEN, { region: "West", amount: "200", status: "Done", note: "West's" }));
  const stored = async (region: string) => {
    const row = (await hub.rows(write === "upsert" ? "sales.targets" : "sales.targets_current")).find(
      (one) => one.region === region,
    );
    return row && [row.amount, row.status, row.note];
  };
  return { ...hub, stored };
}

for (const write of KINDS) {
  test(`${write}: values shown for one record are never saved to another`, async (t) => {
    const hub = await seeded(t, write);
    for (const redraw of ["none", "selects"] as const) {
      for (const region of ["West", "North"]) {
        const form = await (await hub.open(ANA, { region: "East" })).choose({ region }, redraw);
        await hub.refuses(
          () => form.submit({ note: "x" }),
          /Amount: This is the value that the form showed for another record/,
        );
      }
    }
    await hub.refuses(
      async () => (await hub.open(ANA, { region: "East" })).submit({ region: "West" }),
      /another record/,
    );

    const form = await (await hub.open(ANA, { region: "East" })).choose({ region: "West" });
    assert.deepEqual([form.values.amount, form.values.status, form.values.note], ["200", "Done", "West's"]);
    assert.deepEqual(form.options("_seen"), ["Last edited by ben@example.com at 2031-03-04 09:05 UTC."]);
    succeeded(await form.submit({ status: "Open" }));
    assert.deepEqual(
      [await hub.stored("East"), await hub.stored("West")],
      [
        [100, "Open", null],
        [200, "Open", "West's"],
      ],
    );
  });

  test(`${write}: the blanks and defaults of a form with no key yet change no record`, async (t) => {
    const hub = await seeded(t, write);
    const blind = await hub.open(ANA);
    assert.deepEqual(
      [blind.fields.at(-1).name, blind.fields.at(-1).required, blind.values.status],
      ["_seen", true, "Open"],
    );
    succeeded(await blind.submit({ region: "West", amount: "201" }));
    succeeded(await blind.submit({ region: "North", amount: "1" }));
    assert.deepEqual(
      [await hub.stored("West"), await hub.stored("North")],
      [
        [201, "Done", "West's"],
        [1, "Open", null],
      ],
    );
    const half = await (await hub.open(ANA)).choose({ region: "West" }, "selects");
    await hub.refuses(() => half.submit({ amount: "202" }), /Status: The form may not have shown.*Note: The form/);
    const redrawn = await (await hub.open(ANA)).choose({ region: "West", amount: "203" });
    succeeded(await redrawn.submit({ note: "" }));
    assert.deepEqual(await hub.stored("West"), [203, "Done", null]);
  });

  test(`${write}: asking for the form again does not forget a change made since it opened`, async (t) => {
    const hub = await seeded(t, write);
    const form = await hub.open(ANA, { region: "West" });
    succeeded(await (await hub.open(BEN, { region: "West" })).submit({ amount: "250" }));
    await form.choose({ region: "West", note: "" });
    assert.equal(form.values.note, "");
    await hub.refuses(() => form.submit({ amount: "300" }), /Amount: In the meantime it was changed to "250" by ben@/);
    if (write === "edit") succeeded(await form.submit());
    else await hub.refuses(() => form.submit(), /changed to "250"/);
    await hub.refuses(() => form.submit({ _seen: "garbled" }), /lost track/);
  });

  test(`${write}: LookML remembers in params`, async (t) => {
    const hub = await seeded(t, write);
    const shown = {
      ...ANA,
      _seen: "stored",
      _seen_region: "West",
      _seen_amount: "200",
      _seen_status: "Done",
      _seen_note: "West's",
    };
    const form = { region: "West", amount: "200", status: "Done", note: "West's" };
    succeeded(await hub.send(shown, { ...form, amount: "210", note: "" }));
    assert.deepEqual(await hub.stored("West"), [210, "Done", null]);
    await hub.refuses(() => hub.send(shown, { ...form, amount: "220" }), /changed to "210" by ana@/);
  });
}

test("an upsert keeps NULL, an empty text and a retired option, but a schedule's send is taken as it is", async (t) => {
  const bigquery = await startBigQuery(t);
  const columns = [
    ...fields("id:STRING status:STRING text:STRING level:INT64 note:STRING"),
    { name: "kind", type: "STRING", defaultValueExpression: "'usual'" },
  ];
  await bigquery.putTable("sales.targets", columns, primaryKey("id"));
  const keyed = { table: "sales.targets", write: "upsert", key: "id", triggers: ["cell", "query"] };
  const exact = {
    id: "form",
    status: { value: "Old" },
    text: { value: "" },
    level: { value: null },
    note: "form",
    kind: { value: null },
  };
  const shown = {
    id: "form",
    status: { options: ["New"] },
    text: "form",
    level: { default: 3 },
    note: "form",
    kind: "form",
  };
  const hub = await startRecords(
    t,
    [
      { name: "set-target", ...keyed, columns: shown },
      { name: "seed", ...keyed, columns: exact },
    ],
    { bigquery },
  );
  succeeded(await hub.send({}, { id: "1" }, "seed"));
  const form = await hub.open({}, { id: "1" });
  succeeded(await form.submit({ note: "only this" }));
  assert.deepEqual(await hub.rows(), [
    { id: "1", status: "Old", text: "", level: null, note: "only this", kind: null },
  ]);
  succeeded(await hub.submit({ ...form.values, status: "New", note: "replayed" }));
  assert.deepEqual(await hub.rows(), [
    { id: "1", status: "New", text: null, level: 3, note: "replayed", kind: "usual" },
  ]);
});
