/**
 * Finds the bounds of JSON values in bytes without building them. It checks structure as far as bounds depend on it
 * and throws on truncation; it does not validate literals.
 */

export const QUOTE = 0x22;
export const BACKSLASH = 0x5c;
export const COMMA = 0x2c;
export const COLON = 0x3a;
export const OPEN_OBJECT = 0x7b;
export const CLOSE_OBJECT = 0x7d;
export const OPEN_ARRAY = 0x5b;
export const CLOSE_ARRAY = 0x5d;
const SPACE = 0x20;
/** Past this many bytes of one string, the native search beats the loop. */
const SHORT_STRING = 32;

function malformed(at: number): SyntaxError {
  return new SyntaxError(`Malformed or truncated JSON at byte ${at}.`);
}

export function skipSpace(bytes: Buffer, at: number): number {
  while (bytes[at] <= SPACE) at++;
  return at;
}

/** From a string's opening quote to just past its closing one. */
export function skipString(bytes: Buffer, at: number): number {
  const near = Math.min(at + SHORT_STRING, bytes.length);
  for (at++; at < near; at++) {
    const byte = bytes[at];
    if (byte === QUOTE) return at + 1;
    if (byte === BACKSLASH) at++;
  }
  for (; (at = bytes.indexOf(QUOTE, at)) >= 0; at++) {
    let before = at - 1;
    while (bytes[before] === BACKSLASH) before--;
    if ((at - before) % 2 === 1) return at + 1;
  }
  throw malformed(bytes.length);
}

/** From a value's first byte to just past its last. */
export function skipValue(bytes: Buffer, at: number): number {
  const end = bytes.length;
  const first = bytes[at];
  if (first === QUOTE) return skipString(bytes, at);
  if (first !== OPEN_OBJECT && first !== OPEN_ARRAY) {
    const start = at;
    while (bytes[at] > SPACE && bytes[at] !== COMMA && bytes[at] !== CLOSE_OBJECT && bytes[at] !== CLOSE_ARRAY) at++;
    if (at === start) throw malformed(at);
    return at;
  }
  for (let depth = 0; at < end;) {
    const byte = bytes[at];
    if (byte === QUOTE) {
      at = skipString(bytes, at);
      continue;
    }
    at++;
    if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth++;
    else if ((byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) && --depth === 0) return at;
  }
  throw malformed(end);
}

/** Called with a member's name and where its name and its value start. Returns where the value ends. */
type MemberVisitor = (name: string, valueStart: number, nameStart: number) => number;

/** Visits an object's members and returns the position past it. */
export function forEachMember(bytes: Buffer, at: number, visit: MemberVisitor): number {
  at = skipSpace(bytes, expect(bytes, at, OPEN_OBJECT));
  if (bytes[at] === CLOSE_OBJECT) return at + 1;
  for (;;) {
    if (bytes[at] !== QUOTE) throw malformed(at);
    const nameEnd = skipString(bytes, at);
    const valueStart = skipSpace(bytes, expect(bytes, nameEnd, COLON));
    at = skipSpace(bytes, visit(nameAt(bytes, at, nameEnd), valueStart, at));
    if (bytes[at] === CLOSE_OBJECT) return at + 1;
    at = skipSpace(bytes, expect(bytes, at, COMMA));
  }
}

/** Visits an array's elements and returns the position past it. `visit` returns where its element ends. */
export function forEachElement(bytes: Buffer, at: number, visit: (start: number) => number): number {
  at = skipSpace(bytes, expect(bytes, at, OPEN_ARRAY));
  if (bytes[at] === CLOSE_ARRAY) return at + 1;
  for (;;) {
    at = skipSpace(bytes, visit(at));
    if (bytes[at] === CLOSE_ARRAY) return at + 1;
    at = skipSpace(bytes, expect(bytes, at, COMMA));
  }
}

function expect(bytes: Buffer, at: number, wanted: number): number {
  at = skipSpace(bytes, at);
  if (bytes[at] !== wanted) throw malformed(at);
  return at + 1;
}

const NAME_SLOTS = 4096;
const LONGEST_CACHED_NAME = 64;
const recentNames: string[] = Array.from({ length: NAME_SLOTS }, () => "");

/** Items repeat their attribute names, so plain ASCII ones are cached and cost no allocation. */
export function nameAt(bytes: Buffer, start: number, end: number): string {
  const length = end - start - 2;
  let hash = 0;
  let isPlain = length <= LONGEST_CACHED_NAME;
  for (let at = start + 1; isPlain && at < end - 1; at++) {
    isPlain = bytes[at] !== BACKSLASH && bytes[at] < 0x80;
    hash = (Math.imul(hash, 31) + bytes[at]) | 0;
  }
  if (!isPlain) return JSON.parse(bytes.toString("utf8", start, end));
  const slot = hash & (NAME_SLOTS - 1);
  const known = recentNames[slot];
  let same = known.length === length;
  for (let n = 0; same && n < length; n++) same = known.charCodeAt(n) === bytes[start + 1 + n];
  return same ? known : (recentNames[slot] = bytes.toString("latin1", start + 1, end - 1));
}
