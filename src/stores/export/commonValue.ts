/**
 * A short cut for the item check: a regular expression, which runs as machine code, for the values that nearly all
 * items consist of. It matches no whitespace, sets, binary or exponents. What it matches is a valid typed value, and
 * each character has one reading, so a failed match takes linear time.
 */

/** How many levels of maps and lists one match covers. The expression doubles in size with each. */
export const COMMON_DEPTH = 4;
/** Keeps the expression's own stack far below its limit. */
export const MAX_SEARCHED_BYTES = 1024 * 1024;

const PLAIN = String.raw`[^"\\\0-\x1f]*`;
const STRING = String.raw`"${PLAIN}(?:\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})${PLAIN})*"`;
const SCALAR = String.raw`S":${STRING}|N":"-?\d{1,38}(?:\.\d{1,38})?"|BOOL":(?:true|false)|NULL":true`;

function valuePattern(depth: number): string {
  if (depth === 0) return String.raw`\{"(?:${SCALAR})\}`;
  const inner = valuePattern(depth - 1);
  const map = String.raw`M":\{(?:${STRING}:${inner}(?:,(?=")|(?=\})))*\}`;
  const list = String.raw`L":\[(?:${inner}(?:,(?=\{)|(?=\])))*\]`;
  return String.raw`\{"(?:${SCALAR}|${map}|${list})\}`;
}

let commonValue: RegExp | undefined;

/** The position past the value that starts at `start`, or 0 if the full check must decide. */
export function commonValueEnd(latin1: string, start: number): number {
  commonValue ??= new RegExp(valuePattern(COMMON_DEPTH), "y");
  commonValue.lastIndex = start;
  return commonValue.test(latin1) ? commonValue.lastIndex : 0;
}
