import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { cannotWrite } from "../../state/RunStore.ts";
import { UserError } from "../../support/errors.ts";
import { findPackageRoot } from "../../support/findPackageRoot.ts";

export function templatePath(...names: string[]): string {
  return join(findPackageRoot(), "templates", ...names);
}

/** Copies a template's files, with each key of `replacements` replaced in their text. */
export function copyTemplate(from: string, to: string, replacements: Readonly<Record<string, string>> = {}): void {
  mkdirSync(to, { recursive: true });
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    const source = join(from, entry.name);
    // npm leaves files named .gitignore out of a package.
    const target = join(to, entry.name === "_gitignore" ? ".gitignore" : entry.name);
    if (entry.isDirectory()) {
      copyTemplate(source, target, replacements);
      continue;
    }
    let text = readFileSync(source, "utf8");
    for (const [token, value] of Object.entries(replacements)) text = text.replaceAll(token, () => value);
    writeFileSync(target, text);
  }
}

/** Makes a folder that must not exist yet, and removes it again unless `fill` succeeds. */
export async function inNewFolder(folder: string, fill: () => void | Promise<void>): Promise<void> {
  if (existsSync(folder)) throw new UserError(`${folder} exists already. Choose another name, or remove it.`);
  try {
    mkdirSync(dirname(folder), { recursive: true });
    mkdirSync(folder);
  } catch (cause) {
    throw cannotWrite(folder, cause);
  }
  const remove = (): void => rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  // A Ctrl-C ends the child process that `fill` waits for, which then throws. This process must outlive it.
  const outlive = (): void => {};
  process.on("SIGINT", outlive);
  try {
    await fill();
  } catch (error) {
    remove();
    throw error;
  } finally {
    process.off("SIGINT", outlive);
  }
}
