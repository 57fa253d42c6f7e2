import { existsSync, readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { UserError } from "../../support/errors.ts";
import { formatCommand, formatPath } from "../format.ts";
import { print, style } from "../terminal.ts";
import { copyTemplate, inNewFolder, templatePath } from "./templates.ts";

const MAX_NAME_LENGTH = 100;

export function projectFolder(name: string): string {
  return resolve("projects", name);
}

export function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

/** The folders in `./projects`, by name. */
export function listProjects(): string[] {
  const names = isFolder("projects") ? readdirSync("projects") : [];
  return names
    .filter(name => !name.startsWith(".") && isFolder(projectFolder(name)))
    .sort((a, b) => a.localeCompare(b));
}

/** Lower-case letters and digits of any script, joined by dashes or underscores. */
export function slugOf(name: string): string {
  const words = name
    .normalize()
    .toLowerCase()
    .match(/[\p{L}\p{M}\p{N}_]+/gu);
  return words?.join("-") ?? "";
}

/** Why no project of this name can be created, if so. */
export function projectNameFault(name: string): string | undefined {
  const slug = slugOf(name);
  if (/[\\/]/.test(name)) return "A project's name cannot be a path. It becomes a folder in ./projects.";
  if (slug === "") return "A project's name needs a letter or a digit.";
  if (slug.length > MAX_NAME_LENGTH) return `A project's name can have at most ${MAX_NAME_LENGTH} characters.`;
  return existsSync(projectFolder(slug)) ? `projects/${slug} exists already. Choose another name.` : undefined;
}

/** Resolves to the new project's folder. */
export async function createProject(name: string): Promise<string> {
  const fault = projectNameFault(name);
  if (fault) throw new UserError(fault);
  const slug = slugOf(name);
  const folder = projectFolder(slug);
  await inNewFolder(folder, () => copyTemplate(templatePath("project"), folder, { "{{PROJECT_NAME}}": slug }));
  print(`${style("green", "Created")} ${formatPath(folder)}, with a config and starter presets.`);
  return folder;
}

export async function initProject(name: string): Promise<void> {
  const folder = await createProject(name);
  print(`\nNext, let the wizard ask for the source and the target:\n  ${formatCommand([])}`);
  print(`\nOr copy .env.example to .env in that folder, fill it in, and try a dry run:`);
  print(`  ${formatCommand(["--config", join(folder, "config.ts"), "--preset", "copy-ddb", "--dry-run"])}`);
}
