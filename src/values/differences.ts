import { isUtf8 } from "node:buffer";
import { gunzipSync } from "node:zlib";
import { isNumberValue } from "./numbers.ts";

const MAX_INFLATED_BYTES = 64 * 1024 * 1024;

export interface Difference {
  /** Attribute names and list indexes, joined by dots. */
  readonly path: string;
  readonly before: unknown;
  readonly after: unknown;
}

/**
 * Where two decoded values differ. Sets compare as sets. Gzipped binary and `{ compression: "gzip", value }`
 * envelopes compare by content, since gzip's bytes vary between builds. Paths in `ignored` are skipped.
 */
export function* differences(
  before: unknown,
  after: unknown,
  ignored: ReadonlySet<string> = new Set(),
  path = "",
): Generator<Difference> {
  if (before === after || ignored.has(path)) return;
  const below = (name: string | number): string => (path === "" ? `${name}` : `${path}.${name}`);
  if (isMap(before) && isMap(after)) {
    const areEnvelopes = isEnvelope(before) && isEnvelope(after);
    for (const name of new Set([...Object.keys(before), ...Object.keys(after)])) {
      const [a, b] = [before, after].map(map => (Object.hasOwn(map, name) ? map[name] : undefined));
      if (areEnvelopes && name === "value" && a !== b) yield* payloadDifferences(a as string, b as string, path);
      else yield* differences(a, b, ignored, below(name));
    }
  } else if (Array.isArray(before) && Array.isArray(after) && before.length === after.length) {
    for (let n = 0; n < before.length; n++) yield* differences(before[n], after[n], ignored, below(n));
  } else if (!sameLeaf(before, after)) {
    yield { path, before, after };
  }

  function* payloadDifferences(a: string, b: string, at: string): Generator<Difference> {
    const [first, second] = [a, b].map(base64 => inflated(Buffer.from(base64, "base64")));
    if (first === undefined || second === undefined) return yield { path: at, before, after };
    if (first.equals(second)) return;
    const [parsedFirst, parsedSecond] = [first, second].map(bytes => isUtf8(bytes) && jsonDocument(bytes.toString()));
    if (parsedFirst && parsedSecond) yield* differences(parsedFirst, parsedSecond, ignored, at);
    else yield { path: at, before: first.toString(), after: second.toString() };
  }
}

function isMap(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

function isEnvelope({ compression, value }: Record<string, unknown>): boolean {
  return typeof compression === "string" && compression.toLowerCase() === "gzip" && typeof value === "string";
}

function inflated(bytes: Uint8Array): Buffer | undefined {
  try {
    return gunzipSync(bytes, { maxOutputLength: MAX_INFLATED_BYTES });
  } catch {
    return undefined;
  }
}

/** Only objects and arrays, and only if parsing rounded no number: else the texts are what is compared. */
function jsonDocument(text: string): object | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === "object" && value !== null && JSON.stringify(value) === text ? value : undefined;
  } catch {
    return undefined;
  }
}

function sameLeaf(a: unknown, b: unknown): boolean {
  if (a instanceof Set && b instanceof Set) {
    const members = new Set([...a].map(memberText));
    return a.size === b.size && [...b].every(member => members.has(memberText(member)));
  }
  if (a instanceof Uint8Array && b instanceof Uint8Array) {
    if (Buffer.compare(a, b) === 0) return true;
    const [first, second] = [inflated(a), inflated(b)];
    return Boolean(first && second?.equals(first));
  }
  return Boolean(a && b && isNumberValue(a) && isNumberValue(b) && a.toString() === b.toString());
}

function memberText(member: unknown): string {
  if (member instanceof Uint8Array) return `B${Buffer.from(member).toString("base64")}`;
  return `${typeof member === "string" ? "S" : "N"}${member}`;
}
