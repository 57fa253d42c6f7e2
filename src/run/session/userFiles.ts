import { createHash } from "node:crypto";
import { existsSync, readFileSync, readdirSync, realpathSync } from "node:fs";
import { join, sep } from "node:path";
import { importsOf, isFile } from "../../config/importedFiles.ts";
import { findPackageRoot } from "../../support/findPackageRoot.ts";
import type { Session } from "./Session.ts";

/** The user's files that the session has loaded or may load, and the models. Packages are left to the lock file. */
export function projectFiles({ project, config }: Session): string[] {
  const models = config.pipeline?.modelsDir;
  const names = models && existsSync(models) ? readdirSync(models, { recursive: true, encoding: "utf8" }) : [];
  const modelFiles = names.filter(name => name.endsWith(".json")).map(name => join(models!, name));
  const ours = ["presets", "dist"].map(folder => join(realpathSync(findPackageRoot()), folder, sep));
  const isUsers = (path: string): boolean =>
    !path.split(sep).includes("node_modules") && !ours.some(folder => path.startsWith(folder));
  const loaded = [project.path, ...project.loader.files, ...modelFiles].filter(isFile).map(path => realpathSync(path));
  const files = new Set(loaded.filter(isUsers));
  for (const file of files) {
    for (const imported of importsOf(file).filter(isUsers)) files.add(imported);
  }
  return [...files];
}

/** Git may check a file out with other line ends. */
export function textOf(path: string): string {
  return readFileSync(path, "latin1").replaceAll("\r\n", "\n");
}

export function hashOfText(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 16);
}

export function hashOfFile(path: string): string {
  return isFile(path) ? hashOfText(textOf(path)) : "absent";
}
