import { Readable, pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { encodingOf } from "../../config/textFile.ts";
import { hasCode, messageOf } from "../../support/errors.ts";

/** Larger chunks keep more records alive through each collection, and smaller ones cost more turns of the event loop. */
const INFLATED_CHUNK_BYTES = 400 * 1024;
const UTF8_MARK = Buffer.from("\ufeff");

/** What is wrong with a whole file. The message goes after the file's name. */
export class FileProblem extends Error {}

/** At least the first `size` bytes, if there are so many, and the whole stream with them still in it. */
export async function peek(
  chunks: AsyncIterable<Buffer>,
  size: number,
): Promise<[head: Buffer, all: AsyncGenerator<Buffer>]> {
  const iterator = chunks[Symbol.asyncIterator]();
  let head: Buffer = Buffer.alloc(0);
  while (head.length < size) {
    const next = await iterator.next();
    if (next.done) break;
    head = head.length === 0 ? next.value : Buffer.concat([head, next.value]);
  }
  async function* all(): AsyncGenerator<Buffer> {
    try {
      yield head;
      yield* { [Symbol.asyncIterator]: () => iterator };
    } finally {
      await iterator.return?.();
    }
  }
  return [head, all()];
}

/** A file's text as UTF-8 with no byte-order mark. Gzip and UTF-16 are told by the content, not by the name. */
export async function* utf8Of(stored: AsyncIterable<Buffer>, unmarked = "utf-8"): AsyncGenerator<Buffer> {
  const [magic, bytes] = await peek(stored, 2);
  const [head, text] = await peek(magic[0] === 0x1f && magic[1] === 0x8b ? inflated(bytes) : bytes, UTF8_MARK.length);
  const encoding = encodingOf(head);
  if (encoding !== "utf-8") return yield* transcoded(text, encoding);
  let skip = head.subarray(0, UTF8_MARK.length).equals(UTF8_MARK) ? UTF8_MARK.length : 0;
  if (skip === 0 && new TextDecoder(unmarked).encoding !== "utf-8") return yield* transcoded(text, unmarked);
  for await (const chunk of text) {
    yield chunk.subarray(skip);
    skip = 0;
  }
}

async function* inflated(bytes: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const gunzip = createGunzip({ chunkSize: INFLATED_CHUNK_BYTES });
  try {
    yield* pipeline(Readable.from(bytes, { objectMode: false }), gunzip, () => {});
  } catch (cause) {
    if (!hasCode(cause, "Z_BUF_ERROR") && !hasCode(cause, "Z_DATA_ERROR")) throw cause;
    throw new FileProblem(`is damaged: it cannot be unzipped (${messageOf(cause)})`, { cause });
  }
}

async function* transcoded(bytes: AsyncIterable<Buffer>, encoding: string): AsyncGenerator<Buffer> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  try {
    // Only as a stream does Node 20 decode all of Windows-1252.
    for await (const chunk of bytes) yield Buffer.from(decoder.decode(chunk, { stream: true }));
    decoder.decode();
  } catch (cause) {
    if (!hasCode(cause, "ERR_ENCODING_INVALID_ENCODED_DATA")) throw cause;
    throw new FileProblem(`is not whole ${encoding.toUpperCase()} text`, { cause });
  }
}
