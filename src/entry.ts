import { loadBundle } from "./common/bundle";

// The package's main file, dist/index.cjs.
export const { ConfigError, createHub, httpHandler } = loadBundle(__dirname) as typeof import("./index");
