import { existsSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import type { ModuleLoader } from "../../config/ModuleLoader.ts";
import type { MigrationPreset } from "../../pipeline/preset.ts";
import { UserError } from "../../support/errors.ts";
import { findPackageRoot } from "../../support/findPackageRoot.ts";
import { didYouMean } from "../../support/nearest.ts";

const SOURCE_FILE = /(?<!\.d)\.(ts|js)$/;

export interface PresetFile {
  /** The file's name without its extension, which is what `--preset` takes. */
  readonly name: string;
  readonly path: string;
  readonly isBuiltIn: boolean;
  /** A user's file of the same name that this built-in preset hides. */
  readonly hides?: string;
}

function filesIn(dir: string | undefined, { isBuiltIn }: { isBuiltIn: boolean }): PresetFile[] {
  const files = dir && existsSync(dir) ? readdirSync(dir).filter(file => SOURCE_FILE.test(file)) : [];
  return files
    .filter(file => !(file.endsWith(".js") && files.includes(file.replace(/js$/, "ts"))))
    .map(file => ({ name: file.replace(SOURCE_FILE, ""), path: join(dir!, file), isBuiltIn }));
}

function allPresets(presetsDir: string | undefined): PresetFile[] {
  const own = filesIn(presetsDir, { isBuiltIn: false });
  const builtIn = filesIn(join(findPackageRoot(), "presets"), { isBuiltIn: true }).map(file => ({
    ...file,
    hides: own.find(({ name, path }) => name === file.name && path !== file.path)?.path,
  }));
  const visible = own.filter(({ name }) => !builtIn.some(file => file.name === name));
  return [...builtIn, ...visible];
}

/** The built-in presets and those in `presetsDir`, by name. Sorting loads ICU, which a run is spared. */
export function listPresets(presetsDir: string | undefined): PresetFile[] {
  return allPresets(presetsDir).sort((a, b) => a.name.localeCompare(b.name));
}

/** A built-in preset, else one in `presetsDir`, else a path from the working directory. */
export function findPreset(name: string, presetsDir: string | undefined): PresetFile {
  const listed = allPresets(presetsDir).find(file => file.name === name);
  if (listed) return listed;
  if (SOURCE_FILE.test(name) && existsSync(name)) return { name, path: resolve(name), isBuiltIn: false };
  const names = listPresets(presetsDir).map(file => file.name);
  const own = presetsDir
    ? `Your own are looked for in ${presetsDir}.`
    : "For your own, set pipeline.presetsDir or pass a path.";
  throw new UserError(
    `There is no preset "${name}".${didYouMean(name, names)}\nAvailable: ${names.join(", ")}.\n${own}`,
  );
}

export async function loadPreset({ path }: PresetFile, loader: ModuleLoader): Promise<MigrationPreset> {
  const exported = await loader.import(path);
  const preset = (exported.default ?? exported.preset) as MigrationPreset | undefined;
  const isText = (value: unknown): boolean => typeof value === "string" && value.trim() !== "";
  const refusal = (problem: string): UserError =>
    new UserError(`${path} ${problem}. Write: export default createTransferPreset({ name, description, configure }).`);
  if (!preset) throw refusal("exports no preset");
  if (!isText(preset.name)) throw refusal("has no name");
  if (!isText(preset.description)) throw refusal("has no description");
  if (typeof preset.configure !== "function") throw refusal("has no configure function");
  return preset;
}
