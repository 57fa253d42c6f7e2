import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { findPackageRoot } from "../support/findPackageRoot.ts";

let presets: Map<string, string> | undefined;

/** A built-in preset as the build compiled it. A command with no config file then never loads the compiler. */
export function precompiled(source: string): string | undefined {
  if (!presets) {
    const path = join(findPackageRoot(), "dist", "presets.json");
    presets = new Map(existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : []);
  }
  return presets.get(source);
}
