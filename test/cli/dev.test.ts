import assert from "node:assert/strict";
import { once } from "node:events";
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { type TestContext, test } from "node:test";
import { until } from "../support/clock";
import { listening, post, ROOT, succeeded, tempFolder } from "../support/hub";
import { liteStream, startLooker } from "../support/looker";
import { CLI, cli, launch, run, startDev } from "../support/processes";

const LOCAL = { authorization: 'Token token="local-token"' };

function folderOf(t: TestContext, example?: string): string {
  const cwd = tempFolder(t);
  if (example) cpSync(join(ROOT, "examples", example), cwd, { recursive: true });
  else cpSync(join(ROOT, "hub.yaml"), join(cwd, "hub.yaml"));
  return cwd;
}

async function dev(t: TestContext, cwd: string, env = {}) {
  const running = await startDev(t, { cwd, env });
  const call = async (path: string, data: object, form: object, more = {}) =>
    (await post(`${running.url}/actions/${path}`, { data, form_params: form, ...more }, LOCAL)).body;
  return Object.assign(running, {
    call,
    rows: async (id: string) => (await (await fetch(`${running.url}/playground/tables/${id}`)).json()) as any[],
    paste: async () => succeeded(JSON.parse((await run(t, ["sh", "-c", running.curl], { env })).stdout).looker),
  });
}

test("the printed curl line stores a row, which outlives Ctrl-C and a crash", async (t) => {
  const cwd = folderOf(t);
  const first = await dev(t, cwd);
  await first.paste();
  assert.equal(await first.stop("SIGINT"), 0);
  await assert.rejects(fetch(first.url));
  const second = await dev(t, cwd, { LOOKER_SECRET: "my own" });
  await second.paste();
  assert.doesNotMatch(second.stdout, /my own/);
  await second.stop("SIGKILL");
  assert.deepEqual(
    (await (await dev(t, cwd)).rows("demo_dataset.demo_table")).map(({ choice }) => choice),
    ["Yes", "Yes"],
  );
});

test("a busy port, and a folder that is in use, each get a clear message", async (t) => {
  const cwd = folderOf(t);
  const { port } = new URL(await listening(t, createServer()));
  const busy = await cli(t, "dev", { cwd, env: { PORT: port } });
  assert.deepEqual([busy.code, busy.stderr.startsWith(`Port ${port} is in use.`)], [1, true]);
  await dev(t, cwd);
  const locked = await cli(t, "dev --port 0", { cwd });
  assert.deepEqual([locked.code, /is in use\. Stop the other/.test(locked.stderr)], [1, true], locked.stderr);
});

test("other sites are refused, by the playground and by the hub behind it", async (t) => {
  const running = await dev(t, folderOf(t));
  const status = async (path: string, headers: Record<string, string>, method = "POST") => {
    const body = method === "POST" ? '{"data":{"email":"ana@example.com"}}' : "";
    const [reply] = await once(
      request(running.url + path, { method, headers: { ...LOCAL, ...headers } }).end(body),
      "response",
    );
    return reply.resume().statusCode;
  };
  for (const headers of [
    { origin: "https://example.com" },
    { origin: "null" },
    { origin: "http://127.0.0.1:1" },
    { "sec-fetch-site": "cross-site" },
  ]) {
    for (const path of ["/playground/state", "/action-0/execute"])
      assert.equal(await status(path, headers as any), 403);
  }
  const opening = (dest: string) =>
    status("/playground", { "sec-fetch-site": "cross-site", "sec-fetch-dest": dest }, "GET");
  assert.deepEqual([await opening("iframe"), await opening("script"), await opening("document")], [403, 403, 200]);
  assert.equal(await status("/playground/state", { host: "example.com" }), 403);
  assert.equal(await status("/playground/..%2f..%2fpackage.json", {}), 404);
  assert.deepEqual(await running.rows("demo_dataset.demo_table"), []);
  assert.equal(await status("/playground/state", { origin: running.url }), 200);
});

/** What these do beyond their own hub.test.yaml. */
const EXAMPLES: Record<string, (t: TestContext, cwd: string) => Promise<void>> = {
  async budget(t, cwd) {
    const hub = await dev(t, cwd);
    const editor = { email: "ana@example.com", finance_role: "editor", cost_centers: "CC10,CC20" };
    const approver = { email: "ben@example.com", finance_role: "approver", cost_centers: "%" };
    const rows = readFileSync(join(cwd, "budget-paste.sample.csv"), "utf8");
    succeeded((await hub.call("budget-paste/execute", editor, { rows })).looker);
    const [{ options }] = await hub.call("budget-review/form", approver, {});
    succeeded(
      (await hub.call("budget-review/execute", approver, { edit: options[0].name, decision: "approve" })).looker,
    );
    assert.equal((await hub.rows("finance.budget_current")).length, 60);
    succeeded((await hub.call("close-month/execute", approver, { month: "2031-03" })).looker);
    for (const month of ["2031-02", "2031-03"]) {
      const { looker } = await hub.call("budget/execute", editor, {
        cost_center: "CC10",
        account: "6200",
        month,
        amount: "1",
      });
      assert.match(looker.message, /That month is closed/);
    }
    assert.deepEqual(await hub.rows("finance.budget_pending"), []);
  },
  async triage(t, cwd) {
    const hub = await dev(t, cwd);
    const send = async (value: string) =>
      (
        await hub.call(
          "triage/execute",
          { email: "ana@example.com", regions: "East", value },
          { comment: "Sent twice" },
        )
      ).looker;
    succeeded(await send("50178"));
    assert.equal((await send("50147")).success, false);
    assert.deepEqual(
      (await hub.rows("ops.order_notes_current")).map(({ order_id, status, comment }) => [order_id, status, comment]),
      [[50178, "Open", "Sent twice"]],
    );
  },
  async "sales-targets"(t, cwd) {
    const hub = await dev(t, cwd);
    const user = { email: "ana@example.com", finance_role: "editor" };
    const products = async () =>
      (await hub.call("set-target/form", user, { region: "EMEA" }))[2].options.map(({ label }: any) => label);
    assert.deepEqual(await products(), ["City bike", "Touring skis"]);
    for (const amount of ["100", "250", "100"])
      succeeded(
        (await hub.call("set-target/execute", user, { month: "2031-03", region: "EMEA", product: "SK-20", amount }))
          .looker,
      );
    assert.equal((await hub.rows("finance.targets")).length, 3);
    assert.deepEqual(
      (await hub.rows("finance.targets_current")).map(({ month, amount }) => [month, amount]),
      [["2031-03-01", "100"]],
    );
    writeFileSync(join(cwd, "finance.products.csv"), "\ufeffsku;name;region_code\r\nSL-50;Sledge;EMEA\r\n");
    await until(async () => (await products())[0] === "Sledge");
  },
  async annotations(t, cwd) {
    const hub = await dev(t, cwd);
    const send = async (last_day: string) =>
      (
        await hub.call(
          "annotate/execute",
          { email: "ana@example.com" },
          { first_day: "2031-03-04", last_day, note: "Sale" },
        )
      ).looker;
    assert.deepEqual((await send("2031-03-03")).validation_errors, {
      last_day: "This must not come before the first day.",
    });
    succeeded(await send(""));
    assert.deepEqual(
      (await hub.rows("notes.annotations")).map(({ kind, note }) => [kind, note]),
      [["Comment", "Sale"]],
    );
  },
  async snapshot(t, cwd) {
    const looker = await startLooker(t);
    writeFileSync(
      join(cwd, "hub.yaml"),
      readFileSync(join(cwd, "hub.yaml"), "utf8").replace("https://acme.example.com", looker.origin),
    );
    const hub = await dev(t, cwd);
    const stream = liteStream({ "users.email": "string", "orders.total": "sum" }, [
      ["ana@example.com", 12.4],
      ["shop@example.com", "12.5K"],
    ]);
    for (const _day of [1, 2])
      succeeded((await hub.call("snapshot-orders/execute", {}, {}, looker.sendOf(stream, { limit: "-1" }))).looker);
    assert.deepEqual(
      (await hub.rows("history.orders")).map(({ buyer, orders_total }) => [buyer, orders_total]),
      Array(2).fill(["ana@example.com", "12.4"]),
    );
    assert.equal((await hub.rows("history.orders_rejected")).length, 2);
  },
};

for (const name of readdirSync(join(ROOT, "examples"))) {
  test(`the example ${name} does what it says, and its curl line works`, async (t) => {
    await EXAMPLES[name]?.(t, folderOf(t, name));
    const fresh = await dev(t, folderOf(t, name));
    await fresh.paste();
    assert.notDeepEqual(await fresh.rows(/playground\/tables\/(\S+)/.exec(fresh.stdout)?.[1] ?? ""), []);
  });
}

test("dev posts no message, even with a webhook's URL at hand, and gives it to the playground", async (t) => {
  let posts = 0;
  const RISK_CHAT = await listening(
    t,
    createServer((_, response) => response.end(String(++posts))),
  );
  const running = await dev(t, folderOf(t, "register"), { RISK_CHAT });
  await running.paste();
  const { messages } = (await (await fetch(`${running.url}/playground/state`)).json()) as any;
  assert.deepEqual([messages.map(({ text }: any) => text), posts], [["user@example.com saved 1 record in Risks."], 0]);
});

test("under npm it stops when the shell that started it is killed", async (t) => {
  const place = { cwd: folderOf(t), env: { npm_lifecycle_event: "start" } };
  const running = await startDev(t, place, ["sh", "-c", 'echo "shell $$"; "$0" "$1" dev; true', process.execPath, CLI]);
  process.kill(Number(await running.waitFor(/shell (\d+)/)));
  await until(() => running.ended);
  await assert.rejects(fetch(running.url));
});

test("dev ends on a sample that it cannot read, and stops when asked while it is still starting", async (t) => {
  const cwd = tempFolder(t);
  writeFileSync(
    join(cwd, "hub.yaml"),
    "actions: [{ name: add-entry, table: sales.entries, rows: each, schema: grow }]",
  );
  writeFileSync(join(cwd, "add-entry.sample.csv"), "id\n1,2\n");
  const failed = await cli(t, "dev --port 0", { cwd });
  assert.deepEqual([failed.code, /add-entry\.sample\.csv:2: "2" has no header/.test(failed.stderr)], [1, true]);
  writeFileSync(join(cwd, "checks.cjs"), 'require("node:fs").writeSync(1, "loading"); for (;;);');
  const stuck = launch(t, [process.execPath, CLI, "dev", "--port", "0"], { cwd });
  await stuck.waitFor(/(loading)/);
  assert.equal(await stuck.stop(), null);
});
