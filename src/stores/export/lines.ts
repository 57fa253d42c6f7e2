import { MEGABYTE } from "../../config/textFile.ts";
import { chunked } from "../../support/concurrency.ts";
import { FileProblem } from "./decoding.ts";
import { skipBlank } from "./strictItem.ts";

/** The wordiest item that DynamoDB can store has about 3 MB as typed JSON. */
export const MAX_ENTRY_BYTES = 8 * MEGABYTE;
export const LINE_FEED = 0x0a;
/** Bounds a page of very short lines. */
const MAX_BATCH_ENTRIES = 2000;

/** The text of what should be one item. */
export interface Entry {
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
  /** Where it starts, counted from 1. */
  readonly line: number;
  /** Set when it is already known to be no item. */
  readonly problem?: string;
}

export function refuseIfTooLong(length: number, line: number): void {
  if (length <= MAX_ENTRY_BYTES) return;
  throw new FileProblem(
    `has more than ${MAX_ENTRY_BYTES / MEGABYTE} MB at line ${line}, the limit for one item or row`,
  );
}

/** The lines that are not blank, in batches. They share the chunks' memory. */
export async function* lineEntries(chunks: AsyncIterable<Buffer>): AsyncGenerator<Entry[]> {
  const splitter = new LineSplitter();
  for await (const chunk of chunks) yield* chunked(splitter.take(chunk), MAX_BATCH_ENTRIES);
  yield splitter.take(Buffer.of(LINE_FEED));
}

class LineSplitter {
  #line = 1;
  #unfinished: Buffer[] = [];
  #unfinishedBytes = 0;

  /** The lines that end in this chunk. */
  take(chunk: Buffer): Entry[] {
    const entries: Entry[] = [];
    let start = 0;
    for (let end: number; (end = chunk.indexOf(LINE_FEED, start)) >= 0; start = end + 1) {
      const entry = this.#endLine(chunk, start, end);
      if (skipBlank(entry.bytes, entry.start, entry.end) < entry.end) entries.push(entry);
    }
    if (start < chunk.length) this.#unfinished.push(chunk.subarray(start));
    refuseIfTooLong((this.#unfinishedBytes += chunk.length - start), this.#line);
    return entries;
  }

  #endLine(chunk: Buffer, start: number, end: number): Entry {
    const line = this.#line++;
    refuseIfTooLong(this.#unfinishedBytes + end - start, line);
    if (this.#unfinishedBytes === 0) return { bytes: chunk, start, end, line };
    const bytes = Buffer.concat([...this.#unfinished, chunk.subarray(start, end)]);
    this.#unfinished = [];
    this.#unfinishedBytes = 0;
    return { bytes, start: 0, end: bytes.length, line };
  }
}
