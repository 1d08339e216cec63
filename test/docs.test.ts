import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { COMMANDS } from "../src/cli/commands";
import { parseConfig } from "../src/config";
import { ROOT } from "./support/hub";

const read = (path: string) => readFileSync(join(ROOT, path), "utf8");
const PAGES = [
  "README.md",
  ...readdirSync(join(ROOT, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

test("every configuration in the docs loads", () => {
  // The tutorial builds its file in parts, and has a test of its own.
  const blocks = PAGES.filter((page) => !page.endsWith("tutorial.md")).flatMap((page) =>
    [...read(page).matchAll(/^```ya?ml\n(.*?)^```/gms)].map(([, text = ""]) => ({ page, text })),
  );
  assert.ok(blocks.length >= 5);
  // A block with steps is a test file.
  for (const { page, text } of blocks.filter(({ text }) => !/^\s+steps:/m.test(text)))
    assert.ok(parseConfig(text, page).actions.length > 0);
});

test("every link leads to a file and a heading", () => {
  for (const page of PAGES) {
    for (const [, path, anchor] of read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      assert.ok(existsSync(join(ROOT, target)), `${page} links to ${target}`);
      if (anchor)
        assert.match(
          read(target),
          new RegExp(`^#+ ${anchor.replaceAll("-", "\\W+")}$`, "im"),
          `${page} links to #${anchor}`,
        );
    }
  }
});

test("every key, setting and flag is documented", () => {
  const keys = [...read("hub.schema.json").matchAll(/"([a-z]\w*)": \{/g)]
    .map(([, key]) => key)
    .filter((key) => !/^(properties|items|propertyNames|patternProperties|additionalProperties)$/.test(key ?? ""));
  for (const key of keys) assert.ok(new RegExp(`\\b${key}\\b`).test(read("docs/configuration.md")), key);
  const settings = [...read("src/settings.ts").matchAll(/"([A-Z_]{4,})"/g)]
    .map(([, name]) => name)
    .filter((name) => name !== "FUNCTION_TARGET");
  const flags = Object.values(COMMANDS).flatMap((command) => Object.keys(command.flags).map((flag) => `--${flag}`));
  for (const name of [...settings, ...flags]) assert.ok(read("docs/commands.md").includes(name as string), name);
});
