import assert from "node:assert/strict";
import { test } from "node:test";
import { configFromObject } from "../../src/config";
import { warningsAbout } from "../../src/setup/warnings";

test("a delete on a table that is meant to keep every edit is a warning", () => {
  const problemsBeside = (other: object): string[] => {
    const actions = [
      { name: "notes", table: "sales.notes", key: "id", columns: { id: "form", at: "now" }, ...other },
      { name: "drop", table: "sales.notes", key: "id", write: "delete" },
    ];
    const config = configFromObject({ actions });
    return config.actions.flatMap((action) => warningsAbout(action, config)).map(({ problem }) => problem);
  };
  assert.match(
    problemsBeside({}).join("\n"),
    /^It deletes from sales\.notes, where notes is meant to keep every edit[^\n]*$/,
  );
  assert.deepEqual(problemsBeside({ write: "upsert" }), []);
  assert.deepEqual(problemsBeside({ table: "sales.archive" }), []);
});

test("a percentage's bound beyond 1 is a warning, unless it has the sign", () => {
  const warningsWith = (bounds: object): string[] => {
    const columns = { id: "form", n: { type: "INT64" }, change: { compute: "n / 7", percent: true, ...bounds } };
    const config = configFromObject({ actions: [{ name: "a", table: "a.b", write: "edit", key: "id", columns }] });
    return config.actions.flatMap((one) => warningsAbout(one, config)).map(({ problem, fix }) => `${problem} ${fix}`);
  };
  const [min, max] = warningsWith({ min: -30, max: 30 });
  assert.match(min ?? "", /min: -30 means -3000%/);
  assert.match(max ?? "", /max: 30 means 3000%. Did you mean 30%\?/);
  assert.deepEqual(warningsWith({ min: -1, max: "3000%" }), []);
});
