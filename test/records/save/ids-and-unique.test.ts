import assert from "node:assert/strict";
import { test } from "node:test";
import { gate, until } from "../../support/clock";
import { openGrid } from "../../support/grid";
import { succeeded } from "../../support/hub";
import { pushed } from "../../support/looker";
import { ANA, BEN, BUDGET, CLEO, startRecords } from "../../support/records";
import { judgeQueries } from "../../support/zetasql";

const ID = /[0-9A-HJKMNP-TV-Z]{4}(-[0-9A-HJKMNP-TV-Z]{4}){2}/;
const RISKS = {
  name: "risks",
  table: "ops.risks",
  write: "edit",
  key: ["id"],
  also: ["grid", "paste", "remove", "undo"],
  unique: ["title"],
  columns: { id: "new_id", title: "form", note: "form" },
};
const DESKS = {
  ...RISKS,
  unique: [["floor", "desk"]],
  columns: { id: "form", floor: { type: "INT64" }, desk: "form", note: "form" },
};

function idIn(reply: any): string {
  succeeded(reply);
  return ID.exec(reply.message)?.[0] ?? assert.fail(reply.message);
}

/** Returns the problems of a grid's save, having asserted that it wrote nothing. */
async function problemsOf(hub: any, save: () => Promise<any>): Promise<any[]> {
  const before = await hub.rows();
  const { problems } = await save();
  assert.deepEqual(await hub.rows(), before);
  return problems;
}

async function decide(grid: any, at = 0) {
  const { proposals } = await grid.call("review");
  return grid.call("review", { edit: proposals[at].id, decision: "approve" });
}

test("a form, a LookML action, a paste and the grid make ids, the same ones when delivered again", async (t) => {
  const hub = await startRecords(t, RISKS);
  const other = await startRecords(t, RISKS, { bigquery: hub.bigquery });
  const form = await hub.open(ANA);
  assert.deepEqual([form.field("id").required, form.options("_seen")], [false, ["A new record."]]);
  const id = idIn(await form.submit({ title: "Fire" }));
  succeeded(await (await hub.open(ANA, { id })).submit({ note: "hot" }));
  idIn(await hub.send({ ...ANA, _seen: "new", _seen_id: "", _seen_title: "" }, { id: "", title: "Hail" }));

  const rows = `id,title,note\n,Flood,\n${id},,hotter\n,Theft,`;
  const paste = (to: typeof hub) => to.send(ANA, { rows }, "risks-paste", { "x-looker-webhook-id": "1" });
  const first = await paste(hub);
  assert.match(first.message, /^Saved 3 records\. The new ids are \S+ and \S+\.$/);
  assert.equal((await paste(other)).message, first.message);
  idIn(await hub.send(ANA, { rows: "title\nFraud" }, "risks-paste"));

  const grid = await openGrid(hub, ANA);
  assert.equal((await grid.call("rows")).columns[0].newId, true);
  const edits = [{ key: { id }, set: { note: "out" } }, { key: {} }, { key: { id: null }, set: { title: "Strike" } }];
  const queries = hub.queries();
  const saved = await grid.call("save", { id: "a", edits });
  assert.equal(hub.queries() - queries, 2, "the records and the holders are each read once");
  assert.deepEqual([saved.saved, saved.made.length, saved.made[0].edit], [2, 1, 2]);
  assert.deepEqual(await (await openGrid(other, ANA)).call("save", { id: "a", edits }), saved);
  const current = await hub.view("current", "title id");
  assert.deepEqual(current[4], ["Strike", saved.made[0].key.id]);
  assert.deepEqual([current.length, new Set(current.map(([, one]) => one)).size], [6, 6]);

  await hub.refuses(() => hub.send(ANA, { id: "7", title: "Ice" }), /no record with this id\. Check it, or leave it/);
  await hub.refuses(() => hub.send(ANA, {}, "risks-remove"), /no record with this id/);
  assert.match((await hub.open(ANA, { id: "7" })).options("_seen")[0] as string, /no record with this id/);
  assert.deepEqual((await hub.open(ANA, {}, "risks-remove")).options("_seen"), ["Not chosen yet"]);
  await judgeQueries(t, hub.bigquery);
});

test("a new record never takes an id that is in the log", async (t) => {
  const loader = { ...RISKS, name: "loader", also: [], columns: { ...RISKS.columns, id: "form" } };
  const [trial, hub] = [await startRecords(t, RISKS), await startRecords(t, [RISKS, loader])];
  const add = (to: typeof hub) => to.send(ANA, { title: "Fire" }, "risks", { "x-looker-webhook-id": "1" });
  succeeded(await hub.send(BEN, { id: idIn(await add(trial)), note: "mine" }, "loader"));
  await hub.refuses(() => add(hub), /The id that the hub made is taken/);
});

test("unique refuses a taken value in every way in, and lets records swap or free one", async (t) => {
  const hub = await startRecords(t, RISKS);
  const [fire, flood] = [idIn(await hub.send(ANA, { title: "Fire" })), idIn(await hub.send(ANA, { title: "Flood" }))];
  await hub.refuses(() => hub.send(BEN, { title: "Fire" }), RegExp(`The record ${fire} already has the title "Fire"`));
  await hub.refuses(
    () => hub.send(ANA, { rows: "title\nIce\nIce" }, "risks-paste"),
    /Row 3, title "Ice": Another new record of this save would get the title "Ice" too/,
  );
  succeeded(await hub.send(ANA, { rows: "note\nno title\nnor this" }, "risks-paste"));

  const grid = await openGrid(hub, ANA);
  const titled = (id: string, title: string) => ({ key: { id }, set: { title } });
  const [problem] = await problemsOf(hub, () =>
    grid.save({ key: { id: fire }, set: { note: "x" } }, titled(flood, "Fire")),
  );
  assert.deepEqual([problem.edit, problem.column, problem.code], [1, "title", "invalid_values"]);
  assert.equal((await grid.save(titled(fire, "Flood"), titled(flood, "Fire"))).saved, 2);
  assert.equal((await grid.save({ key: { id: fire }, remove: true }, titled(flood, "Flood"))).saved, 2);

  succeeded(await hub.send(ANA, { id: flood }, "risks-remove"));
  const removal = (await hub.rows()).at(-1)._edit_id;
  const heir = idIn(await hub.send(BEN, { title: "Flood" }));
  await hub.refuses(() => hub.send(ANA, { edit: removal }, "risks-undo"), RegExp(`The record ${heir} already has`));
});

test("the rest of a unique list is read from the record, and duplicates of old do not bar other edits", async (t) => {
  const hub = await startRecords(t, [DESKS, { ...DESKS, name: "loose", unique: [] }]);
  succeeded(await hub.send(ANA, { rows: "id,floor,desk\na,1,x\nb,2,x\nc,2,x" }, "loose-paste"));
  await hub.refuses(
    () => hub.send(ANA, { id: "b", floor: "1" }),
    /The record a already has the floor "1" and desk "x"/,
  );
  succeeded(await hub.send(ANA, { id: "b", floor: "2", desk: "x", note: "shared" }));
  const [form, queries] = [await hub.open(ANA, { id: "b" }), hub.queries()];
  succeeded(await form.submit({ floor: "3" }));
  assert.equal(hub.queries() - queries, 2, "a form tells the rest of the list");
  await judgeQueries(t, hub.bigquery);
});

test("of two instances that give two records one value, the second waits and is refused", async (t) => {
  const one = await startRecords(t, DESKS);
  const other = await startRecords(t, DESKS, { bigquery: one.bigquery });
  succeeded(await one.send(ANA, { rows: "id,floor,desk\na,1,window\nb,2,window" }, "risks-paste"));
  const { opened, open } = gate();
  let isHeld = false;
  one.faults.add({ table: "ops.risks", kind: "hold", until: opened, onHit: () => (isHeld = true) });
  const first = one.send(ANA, { id: "a", floor: "3" });
  await until(() => isHeld);
  const second = other.send(BEN, { id: "b", floor: "3" });
  await until(() => other.clock.sleeps.length > 0);
  open();
  succeeded(await first);
  assert.match((await second).message, /The record a already has/);
  assert.equal((await one.rows()).length, 3);
  assert.doesNotMatch(JSON.stringify(await one.rows("ops.risks_claims")), /window/);
});

test("a refusal names the other record only to someone who may see it, and a lock goes first", async (t) => {
  const mine = { ...RISKS, name: "mine", table: "ops.mine", key: ["who", "id"] };
  const hub = await startRecords(t, [
    { ...BUDGET, unique: "note" },
    { ...mine, columns: { who: "user.email", ...RISKS.columns } },
  ]);
  const noted = (cost_center: string, month: string) => ({ cost_center, month, note: "Audit" });
  succeeded(await hub.send(BEN, noted("CC30", "2031-03-01")));
  await hub.refuses(() => hub.send(BEN, noted("CC10", "2031-03-01")), /The record CC30, 2031-03(-01)? already has/);
  await hub.refuses(() => hub.send(ANA, noted("CC10", "2031-03-01")), /: Another record already has the note "Audit"/);
  const locked = await hub.refuses(() => hub.send(ANA, noted("CC10", "2031-01-01")), /closed/);
  assert.doesNotMatch(locked.message, /already has/);
  succeeded(await hub.send(ANA, { title: "Fire" }, "mine"));
  assert.match((await hub.send(BEN, { title: "Fire" }, "mine")).message, /: Another record already has/);
  assert.equal((await hub.rows("ops.mine")).length, 1);
});

test("a proposal holds no value until it is approved, and an amendment keeps its ids and its swap", async (t) => {
  const hub = await startRecords(t, { ...RISKS, approval: {} });
  const [anas, cleos] = [await openGrid(hub, ANA), await openGrid(hub, CLEO)];
  const { made } = await anas.save({ key: {}, set: { title: "Fire" } }, { key: {}, set: { title: "Ice" } });
  const [fire, ice] = made.map(({ key }: any) => key);
  idIn(await hub.send(BEN, { title: "Fire" }));
  assert.equal((await anas.save({ key: ice, set: { title: "Flood" } })).amended, 1);
  assert.equal((await decide(cleos, 1)).saved, 2);
  assert.match((await problemsOf(hub, () => decide(cleos)))[0].message, RegExp(`The record ${fire.id} already has`));

  await anas.save({ key: fire, set: { title: "Flood", note: "a" } }, { key: ice, set: { title: "Fire" } });
  assert.equal((await anas.save({ key: fire, set: { note: "b" } })).amended, 1);
  const [clash] = await problemsOf(hub, () =>
    anas.save({ key: fire, set: { title: "Fire", note: "c" } }, { key: {}, set: { title: "Fire" } }),
  );
  assert.match(clash.message, /already has the title "Fire"/);
  assert.equal((await decide(cleos, 1)).saved, 2);
  assert.deepEqual(await hub.view("current", "title id"), [
    ["Fire", ice.id],
    ["Flood", fire.id],
  ]);
});

test("someone who adds a row under a typed key that was taken meanwhile is told so", async (t) => {
  const hub = await startRecords(t, [DESKS, { ...DESKS, name: "reviewed", approval: {} }]);
  const [anas, bens] = [await hub.open(ANA, { id: "1" }), await hub.open(BEN, { id: "1" })];
  const added = { key: { id: "1" }, set: { note: "mine" }, exists: false, adds: true };
  assert.equal((await (await openGrid(hub, ANA, "reviewed")).save(added)).proposed, true);
  succeeded(await anas.submit({ desk: "x" }));
  await hub.refuses(() => bens.submit({ note: "y" }), /this key was taken by another record, last edited by ana@/);
  succeeded(await (await bens.choose({ id: "2", note: "y" })).submit());

  const grid = await openGrid(hub, BEN);
  for (const set of [{ note: "mine" }, { desk: "x" }]) {
    const [problem] = await problemsOf(hub, () => grid.save({ ...added, set }));
    assert.deepEqual([problem.code, problem.taken], ["stale", true]);
  }
  const reviewing = await openGrid(hub, CLEO, "reviewed");
  assert.equal((await reviewing.call("review")).proposals[0].outOfDate, true);
  assert.equal((await problemsOf(hub, () => decide(reviewing)))[0].taken, true);
  assert.equal((await grid.save({ ...added, adds: false })).saved, 1);
});

test("cells still merge where the key is chosen and not invented", async (t) => {
  const hub = await startRecords(t, { ...BUDGET, also: ["grid"] });
  const key = { cost_center: "CC10", month: "2031-03-01" };
  const [anas, bens] = [await hub.open(ANA, key), await hub.open(BEN, key)];
  succeeded(await anas.submit({ amount: "5" }));
  succeeded(await bens.submit({ note: "y" }));
  const grid = await openGrid(hub, BEN);
  assert.equal((await grid.save({ key, set: { note: "z" }, adds: true })).saved, 1);
  assert.deepEqual(await hub.view("current", "amount note"), [["5", "z"]]);
});

test("spaces at a title's ends are stored, and do not make it another title", async (t) => {
  const hub = await startRecords(t, RISKS);
  const grid = await openGrid(hub, ANA);
  const add = (title: string) => grid.save({ key: {}, set: { title } });
  assert.equal((await add("Fire ")).saved, 1);
  for (const title of ["Fire", " Fire\u00a0"])
    assert.match((await problemsOf(hub, () => add(title)))[0].message, /already has the title "Fire"/);
  assert.deepEqual(await hub.view("current", "title"), [["Fire "]]);
  await judgeQueries(t, hub.bigquery);
});

test("a form that is sent twice does not take its own record for a rival's", async (t) => {
  const done = { ...DESKS, name: "done", table: "ops.done", unique: [], columns: { id: "form", at: "now" } };
  const hub = await startRecords(t, [DESKS, done]);
  const form = await hub.open(ANA, { id: "1" });
  succeeded(await form.submit({ desk: "x" }));
  assert.match((await form.submit({ desk: "x" })).message, /^Nothing changed/);
  await hub.refuses(() => form.submit({ note: "another" }), /this key was taken/);

  const [anas, bens] = [await hub.open(ANA, { id: "1" }, "done"), await hub.open(BEN, { id: "1" }, "done")];
  succeeded(await anas.submit());
  succeeded(await bens.submit());
});

test("a schedule that was set up on a new record goes on saving it", async (t) => {
  const columns = { id: "form", note: "form", total: { type: "INT64", from: "field.total" } };
  const hub = await startRecords(t, { ...DESKS, also: [], unique: [], triggers: ["query"], columns });
  const { values } = await hub.open(ANA, { id: "east" });
  const run = (total: number, scheduled_plan_id: number | null) =>
    hub.execute({
      ...pushed([{ total }], {}, { ...values, note: "daily" }),
      scheduled_plan: { scheduled_plan_id },
      data: ANA,
    });
  for (const total of [1, 2]) succeeded(await run(total, 7));
  await hub.refuses(() => run(3, null), /this key was taken/);
  assert.deepEqual(await hub.view("current", "id note total"), [["east", "daily", 2]]);
});

test("an author's proposals for a record that they add become one, which can be approved", async (t) => {
  const hub = await startRecords(t, { ...DESKS, approval: {} });
  succeeded(await (await hub.open(ANA, { id: "1" })).submit({ desk: "x" }));
  succeeded(await hub.send(ANA, { rows: "id,floor\n1,3\n2,4" }, "risks-paste"));
  assert.match((await (await hub.open(ANA, { id: "2" })).submit({ note: "n" })).message, /^Amended/);
  assert.equal((await decide(await openGrid(hub, CLEO))).saved, 2);
  assert.deepEqual(await hub.view("current", "id floor desk note"), [
    ["1", 3, "x", null],
    ["2", 4, null, "n"],
  ]);
});

test("to amend a proposed record does not move it into the record that has taken its key", async (t) => {
  const hub = await startRecords(t, [
    { ...DESKS, approval: {} },
    { ...DESKS, name: "direct" },
  ]);
  const [grid, key] = [await openGrid(hub, ANA), { id: "1" }];
  await grid.save({ key, set: { desk: "x", floor: "1" }, exists: false, adds: true });
  succeeded(await hub.send(BEN, { id: "1", note: "Ben's" }, "direct"));
  for (const set of [{ desk: "y" }, { note: "Ana's" }]) {
    const [problem] = await problemsOf(hub, () => grid.save({ key, set, exists: false }));
    assert.match(problem.message, /this key was taken .* Withdraw your proposal/);
  }
  await hub.refuses(() => hub.send(ANA, { rows: "id,desk\n1,y" }, "risks-paste"), /this key was taken/);
  assert.equal((await grid.save({ key, set: { desk: "y", floor: "2" }, exists: true })).amended, 1);
});

test("a sheet's row of totals does not become a record with a new id", async (t) => {
  const hub = await startRecords(t, RISKS);
  for (const rows of ["title,note\nFire,2\nTotal,2", "id,title,note\n,Fire,2\n,Grand total,2"])
    await hub.refuses(() => hub.send(ANA, { rows }, "risks-paste"), /Row 3.*Totals are not saved/);
  const id = idIn(await hub.send(ANA, { rows: "title,note\nFire,Total" }, "risks-paste"));
  succeeded(await hub.send(ANA, { rows: `title,id\nTotal,${id}` }, "risks-paste"));
});
