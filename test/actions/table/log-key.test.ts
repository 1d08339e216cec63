import assert from "node:assert/strict";
import { test } from "node:test";
import { openGrid } from "../../support/grid";
import { AUTHORIZED, apply, startApplied, startHub, succeeded } from "../../support/hub";
import { pushed } from "../../support/looker";
import { ANA } from "../../support/records";
import { startVersion2, version2Config } from "../../support/version-2";

function configWith(key: string[], voter = "form") {
  const shared = { table: "ops.votes", write: "edit", key };
  const columns = { idea: "form", voter, score: { type: "INT64" } };
  return {
    actions: [
      { ...shared, name: "vote", also: ["grid", "paste", "remove", "undo"], columns },
      { ...shared, name: "load", rows: "each" },
    ],
  };
}

const OTHER_KEYS = {
  "fewer columns": configWith(["idea"]),
  "any letter case": configWith(["idea", "voter"], "user.email"),
};

for (const [name, config] of Object.entries(OTHER_KEYS)) {
  test(`a hub whose key has ${name} writes by no way in`, async (t) => {
    const own = await startApplied(t, configWith(["idea", "voter"]));
    succeeded(await own.submit({ idea: "tea", voter: "ana@example.com", score: "1" }, ANA));
    const before = await own.rows();
    const hub = await startHub(t, { bigquery: own.bigquery, config });
    const [paste] = await own.form(ANA, {}, "vote-paste");
    const [undo] = await own.form(ANA, {}, "vote-undo");
    const grid = await openGrid(hub, ANA, "vote");
    const replies = [
      await hub.form(ANA, { idea: "tea" }),
      await hub.submit({ idea: "tea", score: "2" }, ANA),
      await hub.submit({ idea: "tea" }, ANA, "vote-remove"),
      await hub.submit({ [undo.name]: undo.options[0].name }, ANA, "vote-undo"),
      await hub.submit({ [paste.name]: "idea\tscore\ntea\t2" }, ANA, "vote-paste"),
      await grid.raw("save", { id: "1", edits: [{ key: { idea: "tea" }, set: { score: "2" } }] }),
      await hub.execute({ ...pushed([{ idea: "tea", voter: "ana@example.com", score: 2 }]), data: ANA }, {}, "load"),
      await (await fetch(`${hub.url}/status`, { headers: AUTHORIZED })).text(),
    ];
    for (const reply of replies) assert.match(JSON.stringify(reply), /ops.votes was made for the key \[idea, voter\]/);
    assert.deepEqual(await own.rows(), before);
  });
}

test("the key is seldom read, with no query, and a running hub saves nothing a minute after apply has adopted another", async (t) => {
  const bigquery = await startVersion2(t);
  const hub = await startHub(t, { bigquery, config: configWith(["idea"]) });
  const save = (score: number) => hub.submit({ idea: "cake", score: String(score) }, ANA);
  const reads = () => bigquery.restCalls.filter(({ path }) => path.endsWith("/tables/votes")).length;
  for (const score of [1, 2, 3]) succeeded(await save(score));
  assert.equal(reads(), 1);

  await apply(bigquery, version2Config());
  hub.clock.advance(61_000);
  const before = await hub.rows();
  for (const score of [4, 5]) assert.match((await save(score)).message, /was made for the key/);
  assert.deepEqual(await hub.rows(), before);
});

test("a load does not commit on an old reading of the key", async (t) => {
  const bigquery = await startVersion2(t);
  const hub = await startHub(t, { bigquery, config: configWith(["idea"]) });
  const load = (score: number) => hub.execute({ ...pushed([{ idea: "cake", score }]), data: ANA }, {}, "load");
  succeeded(await load(1));
  await apply(bigquery, version2Config());
  hub.clock.advance(3_600_000);
  const before = await hub.rows();
  assert.match((await load(2)).message, /was made for the key/);
  assert.deepEqual(await hub.rows(), before);
});
