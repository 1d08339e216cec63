import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { ExtensionGrid, ExtensionSettings } from "../common/grid-protocol";
import { ownManifest, PACKAGE_ROOT } from "../common/package-root";
import { endpointsOf } from "../config/endpoints";
import type { HubConfig } from "../config/model";
import { type LookmlEntry, Names, render, template } from "./lookml/text";

export const MANIFEST_FILE = "manifest.lkml";
export const BUNDLE_FILE = "writeback.js";
/** A generated manifest begins with this line, so that a project's own manifest is never overwritten. */
export const MANIFEST_FIRST_LINE = "# Written by looker-writeback extension.";

const CHOOSER = "writeback";

export interface ExtensionOptions {
  /** The hub's URL, with no slash at the end. */
  url: string;
  hubId: string | undefined;
}

export function gridsOf({ actions }: HubConfig, url: string): ExtensionGrid[] {
  const names = new Names();
  return actions.flatMap((action) =>
    endpointsOf(action)
      .filter(({ operation }) => operation === "grid")
      .map(({ name }) => ({
        label: action.label,
        description: action.description,
        action: name,
        application: names.for(`${CHOOSER}_${action.name}`),
        url: `${url}/${action.path}/grid`,
      })),
  );
}

/** One application lists every grid. Each grid has its own too, since a tile has nowhere to keep a choice. */
export function manifestFor(config: HubConfig, { url, hubId }: ExtensionOptions): string {
  const methods = ["fetch_integration_form", ...(hubId === undefined ? ["all_integrations"] : [])];
  const application = (name: string, label: string, isTile: boolean): LookmlEntry => [
    "application",
    name,
    [
      // A manifest runs no Liquid, but it would put a constant in the place of @{name}.
      ["label", template(label.replace(/\s+/g, " ").replaceAll("@{", "@ {"))],
      ["file", template(BUNDLE_FILE)],
      [
        "mount_points",
        "",
        [
          ["standalone", isTile ? "no" : "yes"],
          ["dashboard_tile", isTile ? "yes" : "no"],
        ],
      ],
      [
        "entitlements",
        "",
        [
          ["core_api_methods", `[${methods.map(template).join(", ")}]`],
          ["external_api_urls", `[${template(new URL(url).origin)}]`],
          ["local_storage", "yes"],
          ["use_downloads", "yes"],
        ],
      ],
    ],
  ];
  const tiles = gridsOf(config, url).map((grid) => application(grid.application, grid.label, true));
  return `${MANIFEST_FIRST_LINE} Running it again replaces this file.\n\n${render([application(CHOOSER, config.label, false), ...tiles])}\n`;
}

/** Returns the built script, with its settings before it and the licences of its contents after it. */
export function bundleFor(config: HubConfig, { url, hubId }: ExtensionOptions): string {
  const built = (name: string): string => readFileSync(join(PACKAGE_ROOT, "dist/grid", name), "utf8");
  const settings: ExtensionSettings = { version: ownManifest().version ?? "", hubId, grids: gridsOf(config, url) };
  // In ASCII and without "<", the JSON reads the same in any encoding, and inside a page.
  const json = JSON.stringify(settings).replace(
    /[^ -;=-~]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  const licenses = built("extension.licenses.txt").replaceAll("*/", "* /");
  return `globalThis.lookerWriteback = ${json};\n${built("extension.js")}\n/* This file includes:\n\n${licenses}\n*/\n`;
}
