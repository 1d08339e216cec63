import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

function nearestPackage(folder: string): string {
  return existsSync(join(folder, "package.json")) || dirname(folder) === folder
    ? folder
    : nearestPackage(dirname(folder));
}

/** Where this package lies, whether it runs from src/ or from dist/. */
export const PACKAGE_ROOT: string = nearestPackage(__dirname);

export interface Manifest {
  name?: string;
  version?: string;
  type?: string;
  main?: string;
  files?: string[];
  scripts?: Record<string, string>;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
}

export function manifestIn(folder: string): Manifest | undefined {
  const file = join(folder, "package.json");
  return existsSync(file) ? (JSON.parse(readFileSync(file, "utf8").trimStart()) as Manifest) : undefined;
}

export function ownManifest(): Manifest {
  return manifestIn(PACKAGE_ROOT) ?? {};
}
