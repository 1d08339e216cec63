import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { COMMANDS } from "../src/cli/commands";
import { parseConfig } from "../src/config";
import { ROOT } from "./support/hub";

const read = (path: string) => readFileSync(join(ROOT, path), "utf8");

function pagesIn(folder: string, recursive: boolean): string[] {
  return readdirSync(join(ROOT, folder), { recursive, encoding: "utf8" })
    .filter((name) => name.endsWith(".md"))
    .map((name) => join(folder, name));
}

const MANUAL = pagesIn("docs", true);
const PAGES = [...pagesIn(".", false), ...MANUAL, ...pagesIn("bench", true), ...pagesIn("examples", true)];

/** Returns a page without its code blocks, where `#` starts no heading and brackets make no link. */
function proseOf(page: string): string {
  return read(page).replace(/^ *```.*?^ *```/gms, "");
}

/** Returns the anchors that GitHub gives to a page's headings. */
function anchorsOf(page: string): string[] {
  return [...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading = ""]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );
}

/** Returns a page's links within the repository, with each target as a path from its root. */
function linksOf(page: string): { target: string; anchor: string | undefined }[] {
  return [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, path, anchor]) => ({
    target: path ? join(dirname(page), path) : page,
    anchor,
  }));
}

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
  const broken = PAGES.flatMap((page) =>
    linksOf(page)
      .filter(
        ({ target, anchor }) => !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor)),
      )
      .map(({ target, anchor }) => `${page} links to ${target}${anchor ? `#${anchor}` : ""}`),
  );
  assert.deepEqual(broken, []);
});

test("the index lists every page of the manual", () => {
  const listed = ["docs/README.md", ...linksOf("docs/README.md").map(({ target }) => target)];
  const unlisted = MANUAL.filter((page) => !listed.includes(page));
  assert.deepEqual(unlisted, []);
});

test("every key, setting and flag is documented", () => {
  const keys = [...read("hub.schema.json").matchAll(/"([a-z]\w*)": \{/g)]
    .map(([, key]) => key)
    .filter((key) => !/^(properties|items|propertyNames|patternProperties|additionalProperties)$/.test(key ?? ""));
  for (const key of keys) assert.ok(new RegExp(`\\b${key}\\b`).test(read("docs/reference/configuration.md")), key);

  const settings = [...read("src/settings.ts").matchAll(/"([A-Z_]{4,})"/g)]
    .map(([, name = ""]) => name)
    .filter((name) => name !== "FUNCTION_TARGET");
  for (const name of settings) assert.ok(read("docs/reference/settings.md").includes(name), name);

  // A flag is in its command's own section, or in the opening that all commands share.
  const [opening = "", ...sections] = read("docs/reference/commands.md").split(/^## /m);
  for (const [name, { flags }] of Object.entries(COMMANDS)) {
    const section = sections.find((text) => text.startsWith(`${name}\n`));
    assert.ok(section, name);
    for (const flag of Object.keys(flags)) assert.ok(`${opening}${section}`.includes(`--${flag}`), `${name} --${flag}`);
  }
});
