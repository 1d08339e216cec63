import assert from "node:assert/strict";
import { test } from "node:test";
import { status } from "@grpc/grpc-js";
import { openGrid } from "../support/grid";
import { succeeded } from "../support/hub";
import { ANA, BEN, BUDGET, startRecords } from "../support/records";

const MARCH = { cost_center: "CC10", month: "2031-03-01" };
const also = ["grid", "paste", "remove", "undo"];
const run = (hub: any, user: object, form: object, action: string) =>
  hub.execute({ type: "query", data: user, form_params: form }, {}, action);
const offered = async (hub: any, user: object, action: string) =>
  (await hub.form(user, {}, action)).find(({ name }: any) => name === "edit").options;

test("the repeat of a /save in doubt that gave no seen does not overwrite an edit in between", async (t) => {
  const action = { ...BUDGET, also };
  const hub = await startRecords(t, action);
  const call = { id: "s1", edits: [{ key: MARCH, set: { amount: "1" } }] };
  hub.faults.add({ table: "finance.budget", kind: "end", code: status.UNAVAILABLE, times: Infinity });
  assert.notEqual((await (await openGrid(hub, ANA)).raw("save", call)).status, 200);
  hub.faults.clear();
  hub.clock.advance(60_000);
  succeeded(await hub.send(BEN, { ...MARCH, amount: "2" }));
  await (await openGrid(hub, ANA)).raw("save", call);
  assert.deepEqual(await hub.view("current", "amount"), [["2"]]);
});

test("undoing an old removal does not overturn a colleague's later work and removal", async (t) => {
  const hub = await startRecords(t, { ...BUDGET, also });
  succeeded(await hub.send(ANA, { ...MARCH, amount: "1" }));
  succeeded(await hub.send(ANA, MARCH, "budget-remove"));
  const [{ name: edit }] = await offered(hub, ANA, "budget-undo");
  succeeded(await hub.send(BEN, { ...MARCH, amount: "2" }));
  succeeded(await hub.send(BEN, MARCH, "budget-remove"));
  const reply = await run(hub, ANA, { edit }, "budget-undo");
  assert.deepEqual(await hub.view("current", "amount"), [], reply.message);
});
