import assert from "node:assert/strict";
import { test } from "node:test";
import { gate, until } from "../support/clock";
import { openGrid } from "../support/grid";
import { post, TOKEN } from "../support/hub";
import { ANA, BUDGET, startRecords } from "../support/records";

const GRID = { ...BUDGET, also: ["grid"], triggers: ["lookml"], trust_webhook_token: true };
const LOOKER = "https://acme.example.com";
const EDIT = { key: { cost_center: "CC10", month: "2031-03" }, set: { amount: "1" } };

test("a ticket goes only to an allowed user, and only for the token in Authorization", async (t) => {
  const hub = await startRecords(t, GRID, { env: { LOOKER_WEBHOOK_TOKEN: "webhook" } });
  const ask = (data: object, headers: Record<string, string>) =>
    post(`${hub.url}/actions/budget-grid/form`, { data: { ...ANA, ...data }, form_params: { _grid: "1" } }, headers);
  assert.equal((await ask({ hub_token: TOKEN }, {})).status, 401);
  assert.equal((await ask({}, { "x-looker-webhook-token": "webhook" })).status, 401);
  assert.match(
    (await hub.form({ ...ANA, finance_role: "viewer" }, { _grid: "1" }, "budget-grid")).error,
    /not allowed/,
  );
  assert.match((await hub.form({ ...ANA, email: "" }, { _grid: "1" }, "budget-grid")).error, /attribute email/);
  assert.doesNotMatch(JSON.stringify(await hub.form({ test: true }, { _grid: "1" }, "budget-grid")), /#|ticket/);

  const [button, link] = await hub.form({ ...ANA, salary: "secret" }, {}, "budget-grid");
  const [url, ticket = ""] = button.oauth_url.split("#");
  assert.deepEqual(
    [button.type, url, link.default],
    ["oauth_link", `${hub.url}/actions/budget/grid`, button.oauth_url],
  );
  assert.doesNotMatch(Buffer.from(ticket, "base64url").toString(), /secret|test-token/);
  await hub.refuses(() => hub.send(ANA, {}, "budget-grid"), /only opens the grid/);
  assert.ok(!JSON.stringify(hub.logs).includes(ticket));
});

test("a ticket opens one action's grid calls, and nothing else opens them", async (t) => {
  const hub = await startRecords(t, [GRID, { ...GRID, name: "other-budget" }]);
  const grid = await openGrid(hub, ANA);
  const [payload = "", signature] = grid.ticket.split(".");
  const forged = Buffer.from(Buffer.from(payload, "base64url").toString().replace("CC10,CC20", "%")).toString(
    "base64url",
  );
  const others = [
    "",
    `Token token="${TOKEN}"`,
    `Bearer ${TOKEN}`,
    `Bearer ${forged}.${signature}`,
    `Bearer ${payload}.`,
    `Bearer ${(await openGrid(hub, ANA, "other-budget")).ticket}`,
  ];
  for (const name of ["rows", "read", "options", "save", "history", "review", "renew"])
    for (const authorization of others)
      assert.equal((await grid.raw(name, { id: "1", edits: [EDIT] }, { authorization })).status, 401, name);
  for (const authorization of [`Bearer ${grid.ticket}`, `Token token="${grid.ticket}"`])
    for (const path of ["budget/execute", "budget-grid/form"])
      assert.equal(
        (await post(`${hub.url}/actions/${path}`, { data: { ...ANA, hub_token: grid.ticket } }, { authorization }))
          .status,
        401,
      );
  assert.deepEqual(await hub.rows(), []);
});

test("a ticket lasts 15 minutes on any instance, renews for 8 hours, and ends with its token", async (t) => {
  const hub = await startRecords(t, GRID);
  const [kept, left] = [await openGrid(hub, ANA), await openGrid(hub, ANA)];
  const on = async (tokens: string, actions: object = GRID) => {
    const other = await startRecords(t, actions, { bigquery: hub.bigquery, env: { LOOKER_SECRET: tokens } });
    return post(`${other.url}/actions/budget/grid/renew`, {}, { authorization: `Bearer ${kept.ticket}` });
  };
  kept.ticket = (await on(`new\n${TOKEN}`)).body.ticket;
  assert.equal((await on("new")).status, 401);
  assert.equal((await on(TOKEN, { ...GRID, allow: { finance_role: "controller" } })).status, 403);

  let minutes = 0;
  for (; minutes < 600; minutes += 10) {
    assert.equal((await left.raw("renew")).status, minutes < 15 ? 200 : 401);
    const { status, body } = await kept.raw("renew");
    if (status === 401) break;
    kept.ticket = body.ticket;
    hub.clock.advance(600_000);
  }
  assert.equal(minutes, 480);
});

test("CORS admits looker_url alone, also on a refusal", async (t) => {
  const hub = await startRecords(t, GRID, { top: { looker_url: `${LOOKER}/` } });
  for (const origin of [LOOKER, `${LOOKER}.example.org`, "null"]) {
    for (const method of ["OPTIONS", "POST"]) {
      const { status, headers } = await fetch(`${hub.url}/actions/budget/grid/save`, { method, headers: { origin } });
      assert.deepEqual(
        [status, headers.get("access-control-allow-origin")],
        [method === "POST" ? 401 : 204, origin === LOOKER ? LOOKER : null],
      );
      if (method === "OPTIONS")
        assert.equal(/authorization/.test(headers.get("access-control-allow-headers") ?? ""), origin === LOOKER);
    }
  }
});

test("calls past the limits of size and rate are refused before any query", async (t) => {
  const hub = await startRecords(t, GRID);
  const grid = await openGrid(hub, ANA);
  assert.equal((await grid.raw("save", JSON.stringify({ id: "x".repeat(17 << 20) }))).status, 413);
  const many = await grid.raw("save", {
    id: "1",
    edits: Array(25_001).fill({ ...EDIT, set: { amount: "1", note: "n" } }),
  });
  assert.deepEqual([many.status, /at most 50,000 cells/.test(many.body.error)], [400, true]);
  for (const body of [
    "{",
    "[]",
    { edits: [] },
    { id: "1" },
    { id: "1", edits: [1] },
    { id: "1", edits: [{ ...EDIT, set: { amount: [] } }] },
  ])
    assert.equal((await grid.raw("save", body)).status, 400, JSON.stringify(body));
  assert.deepEqual([hub.queries(), await hub.rows()], [0, []]);

  hub.clock.advance(60_000);
  const statuses = [];
  for (let call = 0; call < 301; call++) statuses.push((await grid.raw("renew")).status);
  assert.deepEqual(
    [statuses.indexOf(429), (await (await openGrid(hub, { ...ANA, email: "ben@example.com" })).raw("renew")).status],
    [300, 200],
  );
  hub.clock.advance(60_000);
  const { opened, open } = gate();
  let held = 0;
  hub.faults.addRest({ path: /queries/, times: 32, before: () => opened, onHit: () => held++ });
  const calls = Array.from({ length: 32 }, () => grid.raw("review"));
  await until(() => held === 32);
  assert.equal((await grid.raw("renew")).status, 429);
  open();
  assert.deepEqual(new Set((await Promise.all(calls)).map(({ status }) => status)), new Set([200]));
});
