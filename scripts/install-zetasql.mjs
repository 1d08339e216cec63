// Installs ZetaSQL, the judge of our SQL in tests. It is kept out of package.json, or Cloud Build would fetch its 350 MB.
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ensureInstalled, ZETASQL_FOLDER } from "./checkout.mjs";

// The first install empties node_modules, so it must not come afterwards.
ensureInstalled();
mkdirSync(ZETASQL_FOLDER, { recursive: true });
writeFileSync(
  join(ZETASQL_FOLDER, "package.json"),
  JSON.stringify({ dependencies: { "@fivetrandevelopers/zetasql": "1.13.0" } }),
);
const command = "npm install --prefix . --ignore-scripts --no-audit --no-fund";
process.exit(spawnSync(command, { cwd: ZETASQL_FOLDER, shell: true, stdio: "inherit" }).status ?? 1);
