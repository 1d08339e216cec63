import assert from "node:assert/strict";
import { post } from "./hub";

/** A user's grid, called as the browser would. */
export async function openGrid(
  hub: { url: string; actionName: string; form: any },
  user: object,
  action = hub.actionName,
) {
  const form = await hub.form(user, { _grid: "1" }, `${action}-grid`);
  assert.deepEqual(
    form.map?.(({ name }: any) => name),
    ["ticket"],
    JSON.stringify(form),
  );
  const grid = {
    ticket: form[0].default as string,
    raw: (name: string, body: unknown = {}, headers = {}) =>
      post(`${hub.url}/actions/${action}/grid/${name}`, body, { authorization: `Bearer ${grid.ticket}`, ...headers }),
    async call(name: string, body: unknown = {}) {
      const reply = await grid.raw(name, body);
      assert.equal(reply.status, 200, reply.text);
      return reply.body;
    },
    save: (...edits: object[]): Promise<any> => grid.call("save", { id: String(Math.random()), edits }),
  };
  return grid;
}
