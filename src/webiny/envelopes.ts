// Webiny's compressed values. They are small, so zlib's synchronous calls cost far less than its thread pool.
import { gunzipSync, gzipSync } from "node:zlib";
import { unpack } from "jsonpack";
import { isMap } from "./records.ts";

export interface Envelope {
  compression: string;
  value: string | null;
  /** Set on a list of long texts. */
  isArray?: boolean;
}

/** Real content that fits a 400 KB item expands to a few megabytes at most. */
export const MAX_DECOMPRESSED_BYTES = 32 * 1024 * 1024;

const TOO_LARGE = `it expands to more than ${MAX_DECOMPRESSED_BYTES / 1024 / 1024} MiB`;

// Output chunks under 4 KiB come from Node's buffer pool instead of an allocation each.
const CHUNK_BYTES = 4000;

// On a small text these take about half the time of the defaults, for a few percent more bytes.
const SMALL_TEXT = 16 * 1024;
const SMALL_TEXT_OPTIONS = { chunkSize: CHUNK_BYTES, level: 4, windowBits: 13, memLevel: 5 };

export class CorruptEnvelopeError extends Error {
  override readonly name = "CorruptEnvelopeError";

  constructor(format: string, cause: unknown) {
    const tooLarge = (cause as { code?: string }).code === "ERR_BUFFER_TOO_LARGE";
    super(`Cannot read a ${format} value: ${tooLarge ? TOO_LARGE : (cause as Error).message}`, { cause });
  }
}

function formatOf(value: unknown): string | undefined {
  return isMap(value) && typeof value.compression === "string" ? value.compression.toLowerCase() : undefined;
}

export function isGzipEnvelope(value: unknown): value is Envelope {
  return formatOf(value) === "gzip";
}

/** True for the two formats that Webiny writes. */
export function isEnvelope(value: unknown): value is Envelope {
  const format = formatOf(value);
  return format === "gzip" || format === "jsonpack";
}

export function gzipText(text: string): Envelope {
  const options = text.length < SMALL_TEXT ? SMALL_TEXT_OPTIONS : undefined;
  return { compression: "gzip", value: gzipSync(text, options).toString("base64") };
}

export function gzipJson(value: unknown): Envelope {
  return gzipText(JSON.stringify(value));
}

/** The text in a gzip envelope, `""` for an empty one. Throws `CorruptEnvelopeError`. */
export function gunzipText({ value }: Envelope): string {
  if (value === null || value === undefined || value === "") return "";
  try {
    const options = { chunkSize: CHUNK_BYTES, maxOutputLength: MAX_DECOMPRESSED_BYTES };
    return gunzipSync(Buffer.from(value, "base64"), options).toString();
  } catch (error) {
    throw new CorruptEnvelopeError("gzip", error);
  }
}

/**
 * The value in an envelope, `null` for an empty one. A gzip payload that is not JSON is returned as text, which is
 * how v5 stores long text. Throws `CorruptEnvelopeError`.
 */
export function openEnvelope(envelope: Envelope): unknown {
  if (formatOf(envelope) === "jsonpack") return envelope.value ? unpackWhole(envelope.value) : null;
  const text = gunzipText(envelope);
  if (text === "") return null;
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function unpackWhole(packed: string): unknown {
  try {
    checkPacked(packed);
    return unpack(packed);
  } catch (error) {
    throw new CorruptEnvelopeError("jsonpack", error);
  }
}

/** `unpack` returns part of a value, with no error, when its input is cut short or points outside its dictionary. */
function checkPacked(packed: string): void {
  const sections = packed.split("^");
  const structure = sections.pop()!;
  if (sections.length !== 3) throw new Error("it is not in jsonpack's format");
  const dictionary = sections.flatMap(section => (section === "" ? [] : section.split("|")));
  let depth = 0;
  let size = 0;
  for (const token of structure.match(/[$@\]]|[^$@\]|]+/g) ?? []) {
    if (token === "$" || token === "@") depth++;
    else if (token === "]") depth--;
    else if (!token.startsWith("-")) size += dictionary[parseInt(token, 36)]?.length ?? NaN;
  }
  if (depth !== 0 || Number.isNaN(size)) throw new Error("it is cut short or damaged");
  if (size > MAX_DECOMPRESSED_BYTES) throw new Error(TOO_LARGE);
}

export interface CompressionHandler {
  /** Gzips the JSON of `value`. An envelope, `null` and `undefined` pass through. */
  compress(value: unknown): Promise<any>;
  /** Opens a gzip or jsonpack envelope and returns anything else as it is. Rejects when the envelope is corrupt. */
  decompress<T = any>(value: unknown): Promise<T>;
}

export const compressionHandler: CompressionHandler = {
  async compress(value) {
    return value === null || value === undefined || formatOf(value) ? value : gzipJson(value);
  },
  async decompress<T>(value: unknown) {
    return (isEnvelope(value) ? openEnvelope(value) : value) as T;
  },
};
