import assert from "node:assert/strict";
import { test } from "node:test";
import { startHub, succeeded } from "../support/hub";

test("a pattern must match from the first character to the last, each character once", async (t) => {
  const hub = await startHub(t, { table: "n:INT64", action: { allow: { team: ["ops-*-ops", "fin*eu*lead", "hr"] } } });
  for (const team of ["not-ops-x-ops", "ops-ops", "ops-x-ops2", "fin-us-lead", "fin-lead-eu", "hr2", "HR"])
    await hub.refused(await hub.submit({ n: "1" }, { team }), /not allowed/);
  for (const team of ["ops--ops", "ops-x-ops", "fin-eu-lead", "hr"]) succeeded(await hub.submit({ n: "1" }, { team }));
  assert.equal(await hub.bigquery.count("sales.entries"), 4);
});

test("a user must pass every attribute that allow names", async (t) => {
  const hub = await startHub(t, { table: "n:INT64", action: { allow: { team: ["ops"], role: ["editor"] } } });
  await hub.refused(await hub.submit({ n: "1" }, { team: "ops", role: "viewer" }), /your role/);
  await hub.refused(await hub.submit({ n: "1" }, { team: "hr", role: "editor" }), /your team/);
  succeeded(await hub.submit({ n: "1" }, { team: "ops", role: "editor" }));
});
