import { existsSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";

const HERE = dirname(fileURLToPath(import.meta.url));

/** The directory of ddb-transfer's own package above `startDir`, else that of the running copy. */
export function findPackageRoot(startDir: string = HERE): string {
  for (let dir = resolve(startDir); dir !== dirname(dir); dir = dirname(dir)) {
    const manifest = join(dir, "package.json");
    if (existsSync(manifest) && /"name"\s*:\s*"ddb-transfer"/.test(readFileSync(manifest, "utf8"))) return dir;
  }
  if (startDir === HERE) throw new Error(`No ddb-transfer package.json above ${HERE}.`);
  return findPackageRoot();
}
