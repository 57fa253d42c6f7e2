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
}

export function refuseIfTooLong(length: number, line: number): void {
  if (length <= MAX_ENTRY_BYTES) return;
  throw new FileProblem(`has more than ${MAX_ENTRY_BYTES / MEGABYTE} MB at line ${line}, the limit for one item`);
}

/** The lines that are not blank, in batches. They share the chunks' memory. */
export async function* lineEntries(chunks: AsyncIterable<Buffer>): AsyncGenerator<Entry[]> {
  let line = 1;
  let unfinished: Buffer[] = [];
  let entries: Entry[] = [];
  const add = (bytes: Buffer, start: number, end: number): void => {
    refuseIfTooLong(end - start, line);
    if (skipBlank(bytes, start, end) < end) entries.push({ bytes, start, end, line });
    line++;
  };
  const finish = (): void => {
    const joined = Buffer.concat(unfinished);
    unfinished = [];
    add(joined, 0, joined.length);
  };
  for await (const chunk of chunks) {
    let start = 0;
    for (let end: number; (end = chunk.indexOf(LINE_FEED, start)) >= 0; start = end + 1) {
      if (unfinished.length === 0) {
        add(chunk, start, end);
      } else {
        unfinished.push(chunk.subarray(0, end));
        finish();
      }
    }
    if (start < chunk.length) unfinished.push(chunk.subarray(start));
    refuseIfTooLong(
      unfinished.reduce((length, part) => length + part.length, 0),
      line,
    );
    yield* chunked(entries, MAX_BATCH_ENTRIES);
    entries = [];
  }
  finish();
  yield entries;
}
