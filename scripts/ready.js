// Lets `npm test` and `npm run demo` work on a fresh clone: installs when needed, then builds.
import { execSync } from "node:child_process";
import { existsSync } from "node:fs";

if (existsSync("node_modules/esbuild")) await import("./build.js");
else execSync("npm ci --include=dev --include=optional", { stdio: "inherit" });
