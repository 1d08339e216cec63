import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type TestContext, test } from "node:test";
import { runInNewContext } from "node:vm";
import { parse } from "lookml-parser";
import { tempFolder } from "../support/hub";
import { cli } from "../support/processes";
import { BUDGET, configOf } from "../support/records";

const LABEL = 'Plan "A" \\ }\n@{x} </script> ü';

function project(t: TestContext, action: object, top: object = {}) {
  const cwd = tempFolder(t);
  writeFileSync(join(cwd, "hub.yaml"), JSON.stringify(configOf(action, top)));
  return { cwd, read: (name: string) => readFileSync(join(cwd, name), "utf8") };
}

test("extension writes a manifest and a bundle in which a label stays text", async (t) => {
  const action = { ...BUDGET, name: "my-plan", label: LABEL, also: ["grid"] };
  const { cwd, read } = project(t, action, { looker_url: "https://acme.example.com" });
  const { code, stderr } = await cli(t, "extension --url https://hub.example.com/fn/ --hub-id 3", { cwd });
  assert.deepEqual([code, stderr], [0, ""]);
  const { application } = parse(read("extension/manifest.lkml"));
  assert.deepEqual(Object.keys(application), ["writeback", "writeback_my_plan"]);
  const { mount_points, entitlements } = application.writeback_my_plan;
  assert.equal(mount_points.dashboard_tile, true);
  assert.deepEqual(entitlements.core_api_methods, ["fetch_integration_form"]);
  assert.deepEqual(entitlements.external_api_urls, ["https://hub.example.com"]);
  assert.ok(read("extension/manifest.lkml").includes(String.raw`label: "Plan \"A\" \\ } @ {x} </script> ü"`));

  const [settings = ""] = read("extension/writeback.js").split("\n");
  assert.doesNotMatch(settings, /<|ü/);
  const { hubId, grids } = runInNewContext(`${settings} lookerWriteback`);
  assert.deepEqual(
    [hubId, grids[0].label, grids[0].action, grids[0].url],
    ["3", LABEL, "my-plan-grid", "https://hub.example.com/fn/actions/my-plan/grid"],
  );
  assert.match(read("extension/writeback.js"), /slickgrid\s+Copyright/);
});

test("extension leaves a project's own manifest alone, and warns that looker_url is missing", async (t) => {
  const { cwd, read } = project(t, { ...BUDGET, also: ["grid"] });
  writeFileSync(join(cwd, "manifest.lkml"), 'project_name: "finance"\n');
  const { code, stdout, stderr } = await cli(t, "extension --url https://hub.example.com --out .", { cwd });
  assert.equal(code, 0);
  assert.equal(read("manifest.lkml"), 'project_name: "finance"\n');
  assert.match(stdout, /left alone.*application: writeback \{.*"all_integrations"/s);
  assert.match(stderr, /Set looker_url/);
});

test("extension writes nothing without a URL, a number for the hub, or a grid", async (t) => {
  const { cwd } = project(t, BUDGET);
  const refusals: [string, number, RegExp][] = [
    ["", 2, /--url/],
    ["--url https://hub.example.com --hub-id one", 2, /--hub-id takes the number/],
    ["--url https://hub.example.com", 1, /No action has a grid/],
  ];
  for (const [flags, expected, words] of refusals) {
    const { code, stderr } = await cli(t, `extension ${flags}`, { cwd });
    assert.equal(code, expected);
    assert.match(stderr, words);
  }
  assert.equal(existsSync(join(cwd, "extension")), false);
});
