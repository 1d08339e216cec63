import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { Script } from "node:vm";

// The function's one file, and V8's compiled code for it. Compiling is half of what the hub adds to a cold start.

const bundleIn = (dist: string): string => join(dist, "hub.cjs");

/** Compiled code suits only the Node that made it. V8 also passes over code that was made under other flags. */
const compiledIn = (dist: string): string => join(dist, "compiled", `${process.version}-${process.arch}.bin`);

function scriptOf(filename: string, cachedData?: Buffer): Script {
  // The build leaves only ASCII in the bundle.
  const source = readFileSync(filename, "latin1");
  return new Script(`(function (module, exports, require, __dirname) {${source}\n})`, { filename, cachedData });
}

/** Loads the bundle, and returns what it exports. */
export function loadBundle(dist: string): unknown {
  const load = createRequire(bundleIn(dist));
  if (!existsSync(compiledIn(dist))) return load(bundleIn(dist));
  const loaded = { exports: {} };
  scriptOf(bundleIn(dist), readFileSync(compiledIn(dist))).runInThisContext()(loaded, loaded.exports, load, dist);
  return loaded.exports;
}

/** Compiles every function in the bundle, for a process that is started with `flags`. */
export async function compileBundle(dist: string, flags: string): Promise<void> {
  const { setFlagsFromString } = await import("node:v8");
  setFlagsFromString(`${flags} --no-lazy`);
  const script = scriptOf(bundleIn(dist));
  setFlagsFromString("--lazy");
  const file = compiledIn(dist);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(join(dirname(file), ".npmignore"), "*\n");
  writeFileSync(`${file}.part`, script.createCachedData());
  renameSync(`${file}.part`, file);
}
