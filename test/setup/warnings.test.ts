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
