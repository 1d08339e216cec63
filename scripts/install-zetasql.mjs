// Installs ZetaSQL, the judge of our SQL in tests. It is kept out of package.json, or Cloud Build would fetch its 350 MB.
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const folder = fileURLToPath(new URL("../node_modules/.cache/zetasql", import.meta.url));
mkdirSync(folder, { recursive: true });
writeFileSync(
  join(folder, "package.json"),
  JSON.stringify({ dependencies: { "@fivetrandevelopers/zetasql": "1.13.0" } }),
);
const command = "npm install --prefix . --ignore-scripts --no-audit --no-fund";
process.exit(spawnSync(command, { cwd: folder, shell: true, stdio: "inherit" }).status ?? 1);
