import { readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";

const RELATIVE_IMPORT = /\b(?:from|import|require)\s*\(?\s*(["'`])(\.{1,2}(?:\/[^"'`\n]*)?)\1/g;
const SOURCE_FILE = /\.[cm]?[jt]sx?$/;
const EXTENSIONS = [".js", ".mjs", ".cjs", ".ts", ".tsx", ".mts", ".cts", ".json"];

function fileFor(importer: string, id: string): string | undefined {
  const path = resolve(dirname(importer), id);
  const suffixes = ["", ...EXTENSIONS, ...EXTENSIONS.map(extension => `/index${extension}`)];
  const candidates = [...suffixes.map(suffix => path + suffix), path.replace(/js(x?)$/, "ts$1")];
  return candidates.find(isFile);
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The real paths that a file imports by a relative path. It reads the text, so it also finds what is loaded later. */
export function importsOf(file: string): string[] {
  if (!SOURCE_FILE.test(file) || !isFile(file)) return [];
  const ids = [...readFileSync(file, "utf8").matchAll(RELATIVE_IMPORT)].map(match => match[2]);
  return ids.flatMap(id => fileFor(file, id) ?? []).map(path => realpathSync(path));
}
