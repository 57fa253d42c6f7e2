// Loading Babel takes a third of a small run. Most configs, and many presets, need much less than it does.
import { createRequire } from "node:module";
import { join } from "node:path";
import { compileFunction } from "node:vm";
import { findPackageRoot } from "../support/findPackageRoot.ts";

const LEADING_IMPORT = /\s*(?:\/\/.*|\/\*[^]*?\*\/|import\s[\w$\s,*{}]+\sfrom\s*["'](?<id>[^"']+)["'];?)/gy;
/** What the two compilers might treat differently. A match in a string or a comment only costs time. */
const NOT_SIMPLE = /\b(?:import|require|exports|class|enum|namespace|declare|using|export(?! default\b))\b/;
const MAX_LENGTH = 100_000;

function isSimple(source: string, ownNames: readonly string[]): boolean {
  let headLength = 0;
  for (const match of source.matchAll(LEADING_IMPORT)) {
    const { id } = match.groups!;
    if (id !== undefined && !ownNames.includes(id) && !id.startsWith("node:")) return false;
    headLength += match[0].length;
  }
  return !NOT_SIMPLE.test(source.slice(headLength));
}

/**
 * A TypeScript module as CommonJS, if it imports only Node and `ownNames`, and has only a default export. Any other is
 * left to Babel, and so is one with a mistake, which Babel explains better.
 */
export function compileSimple(source: string, ownNames: readonly string[]): string | undefined {
  if (source.length > MAX_LENGTH || !isSimple(source, ownNames)) return undefined;
  const sucrase: typeof import("sucrase") = createRequire(import.meta.url)(join(findPackageRoot(), "dist/sucrase.cjs"));
  try {
    const { code } = sucrase.transform(source, { transforms: ["typescript", "imports"], disableESTransforms: true });
    compileFunction(code);
    return code;
  } catch {
    return undefined;
  }
}
