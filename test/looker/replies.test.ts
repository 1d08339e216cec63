import assert from "node:assert/strict";
import { test } from "node:test";
import { post, startHub, succeeded } from "../support/hub";

test("a failure carries looker.error, with the whole message", async (t) => {
  const hub = await startHub(t, { table: "n:INT64", action: { allow: { role: "editor" } } });
  const editor = { role: "editor" };
  const invalid = await hub.submit({ n: "x" }, editor);
  await hub.refused(invalid, /^Nothing was saved\. N: /);
  assert.deepEqual(invalid.error, {
    http_code: 400,
    status_code: "INVALID_ARGUMENT",
    message: invalid.message,
    location: "ActionContainer",
    documentation_url: "https://cloud.google.com/looker/docs/action-hub",
  });
  const { error } = await hub.submit({ n: "1" }, { role: "viewer" });
  assert.deepEqual([error.http_code, error.status_code], [403, "PERMISSION_DENIED"]);
  const saved = await hub.submit({ n: "1" }, editor);
  succeeded(saved);
  assert.equal(saved.error, undefined);
});

test("a 401 says where in Looker the token goes", async (t) => {
  const hub = await startHub(t, { table: "n:INT64" });
  const call = (route: string) => post(`${hub.url}/actions/add-entry/${route}`, { form_params: { n: "1" } }, {});
  const where = /Admin > Platform > Actions.*Configure Authorization.*writeback_token/;
  const [form, execute] = [await call("form"), await call("execute")];
  assert.deepEqual([form.status, execute.status, execute.body.looker.error.http_code], [401, 401, 401]);
  assert.match(form.body.error, where);
  await hub.refused(execute.body.looker, where);
});
