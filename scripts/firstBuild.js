// Builds a copy that was installed without its `prepare` script, or says how to.
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const isCheckout = existsSync(`${root}src`);

if (!isCheckout || !existsSync(`${root}node_modules/esbuild`)) {
  const fix = isCheckout
    ? `Run npm install or yarn install in ${root}`
    : "Install it again with its prepare script allowed, or install a tarball made by npm pack.";
  console.error(`Error: this copy of ddb-transfer is not built. ${fix}`);
  process.exit(1);
}
console.error("Building ddb-transfer, once.");
const { status } = spawnSync(process.execPath, [`${root}scripts/build.js`, "--types"], { stdio: ["ignore", 2, 2] });
if (status !== 0) process.exit(1);
