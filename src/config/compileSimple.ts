// Loading Babel takes a third of a small run, and most configs are plain JavaScript between their imports and their export.
import { isBuiltin } from "node:module";
import { compileFunction } from "node:vm";

const COMMENT_OR_IMPORT =
  /(\s*)(?:\/\/.*|\/\*[^]*?\*\/|import (?<clause>\{[\w$\s,]*\}|\* as [\w$]+|[\w$]+) from (?<quoted>"[^"]+"|'[^']+');?)/gy;
/** One default export of an expression. */
const EXPORT = /^export default(?=\s+(?!function\b|async\b|class\b)[^\s/])/m;
/** As the first statement, where it cannot be part of a string. */
const LOAD_ENV = /^(\s*)loadEnv\(import\.meta\.url\)/;
/** `f<T>(x)` is JavaScript too, with another meaning. A match in a string or a comment only costs time. */
const NOT_SIMPLE = /<|\b(?:import|export|exports|require)\b/;
const PROLOGUE = '"use strict"; Object.defineProperty(exports, "__esModule", { value: true });';
/** What jiti gives a module. */
const PARAMETERS = ["exports", "require", "module", "__filename", "__dirname", "jitiImport", "jitiESMResolve"];

/**
 * A module as CommonJS, line for line, if it has no types, imports only Node and `ownNames`, and has only a default
 * export. Any other is left to Babel, and so is one with a mistake, which Babel explains better.
 */
export function compileSimple(source: string, ownNames: readonly string[]): string | undefined {
  let code = PROLOGUE;
  let headLength = 0;
  for (const { 0: text, 1: space, groups } of source.matchAll(COMMENT_OR_IMPORT)) {
    const { clause, quoted } = groups!;
    headLength += text.length;
    if (clause === undefined) {
      code += text;
      continue;
    }
    const id = quoted.slice(1, -1);
    const isKnown = isBuiltin(id) || (ownNames.includes(id) && /^[{*]/.test(clause));
    if (!isKnown || /\bdefault\b/.test(clause)) return undefined;
    code += `${space}const ${clause.replace("* as ", "").replaceAll(" as ", ": ")} = require(${quoted});`;
  }
  const body = source.slice(headLength);
  if (!EXPORT.test(body) || NOT_SIMPLE.test(body.replace(EXPORT, "").replace(LOAD_ENV, ""))) return undefined;
  code += body
    .replace(EXPORT, ";exports.default =")
    .replace(LOAD_ENV, '$1loadEnv(require("node:url").pathToFileURL(__filename).href)');
  try {
    compileFunction(code, PARAMETERS);
    return code;
  } catch {
    return undefined;
  }
}
