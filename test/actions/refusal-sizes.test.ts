import assert from "node:assert/strict";
import { test } from "node:test";
import { openGrid } from "../support/grid";
import { BEN, BUDGET, startRecords } from "../support/records";

const MIB = 1024 * 1024;
const GRID = { ...BUDGET, also: ["grid", "paste"] };
const MARCH = { cost_center: "CC10", month: "2031-03-01" };

test("a grid's refusal names the first problems, and counts the rest", async (t) => {
  const hub = await startRecords(t, GRID);
  const grid = await openGrid(hub, BEN);
  const unknown = Object.fromEntries(Array.from({ length: 15_000 }, (_, at) => [`c${at}`, "1"]));
  const months = Array.from({ length: 12_000 }, (_, at) => `${3000 + Math.floor(at / 10)}-${(at % 10) + 1}-1`);
  const saves: [object[], number][] = [
    [[{ key: MARCH, set: unknown }], 15_000],
    [months.map((month) => ({ key: { ...MARCH, month }, set: { amount: "-1" } })), 12_000],
  ];
  for (const [edits, count] of saves) {
    const { text, body } = await grid.raw("save", { id: "1", edits });
    assert.ok(text.length < 1.1 * MIB, `${text.length} characters`);
    const [first, last] = [body.problems[0], body.problems.at(-1)];
    const left = (count - body.problems.length + 1).toLocaleString("en");
    assert.deepEqual([body.saved, first.edit, last.edit, last.code], [0, 0, -1, "invalid_values"]);
    assert.match(last.message, new RegExp(`leaves out ${left} more problems`));
  }
  assert.deepEqual(await hub.rows(), []);
});

test("conflicts over long texts do not make a long refusal, and the first is told whole", async (t) => {
  const hub = await startRecords(t, GRID);
  const grid = await openGrid(hub, BEN);
  const note = "x".repeat(1.1 * MIB);
  const keys = ["CC10", "CC20", "CC30"].map((cost_center) => ({ ...MARCH, cost_center }));
  await grid.save(...keys.map((key) => ({ key, set: { note } })));
  const { problems } = await grid.save(...keys.map((key) => ({ key, set: { note: "y" }, seen: { note: null } })));
  assert.deepEqual(
    problems.map(({ edit, code, theirs }: any) => [edit, code, theirs?.text.length]),
    [
      [0, "stale", note.length],
      [-1, "stale", undefined],
    ],
  );
  assert.equal((await hub.rows()).length, 3);
});

test("of very many bad texts, the later ones get a short problem", async (t) => {
  const options = Array.from({ length: 10 }, (_, at) => `${at}`.repeat(100));
  const hub = await startRecords(t, { ...GRID, columns: { ...GRID.columns, note: { options } } });
  const { text, body } = await (await openGrid(hub, BEN)).raw("read", { texts: { note: Array(5000).fill("x") } });
  assert.ok(text.length < 2 * MIB, `${text.length} characters`);
  assert.equal(body.cells.note.filter(({ problem }: any) => problem).length, 5000);
});

test("no message is long, whatever it quotes", async (t) => {
  const checks = { budget: ({ note }: any) => `${note} is not a note.` };
  const hub = await startRecords(t, GRID, { checks });
  const long = "x".repeat(MIB);
  const replies = [
    await hub.refuses(() => hub.send(BEN, { ...MARCH, note: long }), /xxx…$/),
    await hub.refuses(
      () => hub.send(BEN, { rows: `cost_center,month,note\nCC10,2031-03,${long}` }, "budget-paste"),
      /Row 2/,
    ),
    await hub.refuses(
      () => hub.send(BEN, { rows: `cost_center,month,${long}\nCC10,2031-03,1` }, "budget-paste"),
      /xxx/,
    ),
    await hub.refuses(() => hub.send(BEN, { ...MARCH, [long]: "1" }), /no field/),
    (await (await openGrid(hub, BEN)).raw("rows", `{"${long}":1,"${long}":1}`)).body,
  ];
  for (const reply of replies) assert.ok(JSON.stringify(reply).length < MIB / 4);
});
