import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { parseConfig } from "../../src/config";
import { sharedDataNames } from "../../src/setup/shared-data";
import { startHub, succeeded, tempFolder } from "../support/hub";
import { cli } from "../support/processes";

const CLASH = { triggers: "lookml", columns: { owner: "param.email", by: "user.email" } };
const EDIT = { triggers: "lookml", write: "edit", key: "id" };
const fileWith = (action: object): string =>
  JSON.stringify({ actions: [{ name: "add-entry", table: "sales.entries", ...action }] });

test("two things of one name in data are a finding", () => {
  const options = { table: "sales.o", value: "v", match: { team: "param.team" } };
  const cases: [object, RegExp?][] = [
    [CLASH, /^param\.email and the user attribute email /],
    [{ allow: { team: "*" }, columns: { x: { options } } }, /^param\.team and the user attribute team /],
    [{ triggers: "lookml", columns: { x: "param.value" } }, /^param\.value and the clicked cell /],
    [{ triggers: "lookml", columns: { x: "param.rendered" } }, /^param\.rendered and the clicked cell /],
    [{ triggers: "cell", allow: { rendered: "*" } }, /^The user attribute rendered and the clicked cell /],
    [{ columns: { x: "cell", y: "user.value" } }, /^The user attribute value and the clicked cell /],
    [{ triggers: "lookml", columns: { owner: "param.owner_email", by: "user.email", id: "cell" } }],
    [{ ...EDIT, columns: { id: "param._seen_id" } }, /^param\._seen_id and what the form remembers /],
    [{ ...EDIT, allow: { _seen: "*" } }, /^The user attribute _seen and what the form remembers /],
    [{ ...EDIT, columns: { id: "param.email" } }, /^param\.email and the user attribute email /],
    [{ triggers: "lookml", columns: { id: "param._seen" } }],
    // A hub's cell action has no params of its own, so this reads the clicked cell's text.
    [{ triggers: "cell", columns: { x: "param.rendered" } }],
    [{ columns: { x: "user.value" } }],
  ];
  for (const [action, words] of cases) {
    const findings = parseConfig(fileWith(action), "hub.yaml").actions.flatMap(sharedDataNames);
    assert.equal(findings.length, words ? 1 : 0, JSON.stringify(action));
    if (words) assert.match(findings[0]?.problem ?? "", words);
  }
});

test("a hub with such a clash still serves, and lookml warns of it", async (t) => {
  const hub = await startHub(t, { table: "owner:STRING by:STRING", action: CLASH });
  succeeded(await hub.submit({}, { email: "ana@example.com" }));
  const cwd = tempFolder(t);
  writeFileSync(join(cwd, "hub.yaml"), fileWith(CLASH));
  const { code, stderr } = await cli(t, "lookml", { cwd });
  assert.equal(code, 0);
  assert.match(stderr, /add-entry: param\.email and the user attribute email/);
});
