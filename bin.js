#!/usr/bin/env node
import { existsSync } from "node:fs";

// Yarn 4 and `--ignore-scripts` install a checkout without building it.
if (!existsSync(new URL("dist/cli.js", import.meta.url))) await import("./scripts/firstBuild.js");
await import("./dist/cli.js");
