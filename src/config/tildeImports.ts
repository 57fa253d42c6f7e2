// Code for webiny/data-transfer imports from that tool's source tree, as `~/features/DdbProcessor/index.js`.
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { UserError } from "../support/errors.ts";

/** An import as jiti compiles it. Named and default ones are read from a variable that starts with `_`. */
const TILDE_IMPORT =
  /(?<before>(?:var (?<variable>_[\w$]+) = [\w( ]*?)?\b(?:jitiImport|require)\()(["'])(?<id>~\/[^"'\n]*)\3/g;

/** The file that the project's `tsconfig.json` gives for an id, if any. */
export type ResolveInProject = (id: string) => string | undefined;

function packageNameOf(file: string): string | undefined {
  for (let dir = dirname(file); dir !== dirname(dir); dir = dirname(dir)) {
    const manifest = join(dir, "package.json");
    if (existsSync(manifest)) return /"name"\s*:\s*"([^"]*)"/.exec(readFileSync(manifest, "utf8"))?.[1];
  }
  return undefined;
}

function namesReadFrom(variable: string, code: string): string[] {
  const reads = code.matchAll(/(?<![\w$.])(_[\w$]+)\.([\w$]+)/g);
  return [...new Set([...reads].filter(read => read[1] === variable).map(read => read[2]))];
}

function moduleFor(id: string, unknownNames: string[], resolve: ResolveInProject): string {
  const file = id === "~/index.ts" ? undefined : resolve(id);
  const owner = file && packageNameOf(file);
  // A checkout of that tool holds its own version of the API, and may hold the user's files beside it.
  const isApi = owner === "ddb-transfer" || (owner === "@webiny/data-transfer" && unknownNames.length === 0);
  if (file && !isApi) return file;
  if (unknownNames.length === 0) return "ddb-transfer";
  throw new UserError(
    `"${id}" stands for ddb-transfer's public API, which does not export ${unknownNames.join(", ")}. ` +
      'If the file is your own, import it by a relative path, or list it under "paths" in tsconfig.json.',
  );
}

/** Points each `~/…` import of compiled code at the project's own file, or else at `api`. Throws if that lacks a name. */
export function redirectTildeImports(code: string, api: object, resolve: ResolveInProject): string {
  return code.replace(TILDE_IMPORT, (...match) => {
    const { before, variable, id } = match.at(-1);
    const unknownNames = variable ? namesReadFrom(variable, code).filter(name => !(name in api)) : [];
    return before + JSON.stringify(moduleFor(id, unknownNames, resolve));
  });
}
