import { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, OPEN_ARRAY, OPEN_OBJECT, skipValue } from "../../values/jsonBytes.ts";
import { FileProblem } from "./decoding.ts";
import { LINE_FEED, refuseIfTooLong, type Entry } from "./lines.ts";
import { skipBlank } from "./strictItem.ts";

/** Enough to tell what a file or a value is. */
export const HEAD_BYTES = 1024;
const BATCH_ENTRIES = 100;

/** In an item, each of these names would have a typed value. */
const SCAN_REPLY =
  /^\s*\{\s*"(Items"\s*:\s*\[|(Scanned)?Count"\s*:\s*\d|ConsumedCapacity"\s*:\s*(null|\{\s*"(Table|Capacity)))/;
const ARRAY_OR_INDENTED = /^\s*(\[|\{[ \t]*[\r\n]\s*")/;

/** True when a file that begins with `head` does not have one item on each line. */
export function isDocument(head: string): boolean {
  return SCAN_REPLY.test(head) || ARRAY_OR_INDENTED.test(head);
}

/**
 * Streams the items of JSON documents that follow one another: replies to a scan, arrays of items, or single items.
 * `onPartial` is called when the last reply says that the table has more.
 */
export async function* documentEntries(chunks: AsyncIterable<Buffer>, onPartial: () => void): AsyncGenerator<Entry[]> {
  const json = new JsonCursor(chunks[Symbol.asyncIterator]());
  let hasMore = false;
  try {
    for (let first: number | undefined; (first = await json.peek()) !== undefined;) {
      if (first === OPEN_ARRAY) yield* elements(json);
      else if (first !== OPEN_OBJECT) throw json.malformed();
      else if (SCAN_REPLY.test(await json.head())) hasMore = yield* scanReply(json);
      else yield [await json.value()];
    }
  } finally {
    await json.close();
  }
  if (hasMore) onPartial();
}

async function* elements(json: JsonCursor): AsyncGenerator<Entry[]> {
  await json.expect(OPEN_ARRAY);
  if (await json.take(CLOSE_ARRAY)) return;
  const entries: Entry[] = [];
  do if (entries.push(await json.value()) === BATCH_ENTRIES) yield entries.splice(0);
  while (await json.take(COMMA));
  await json.expect(CLOSE_ARRAY);
  yield entries;
}

async function* scanReply(json: JsonCursor): AsyncGenerator<Entry[], boolean> {
  const text = ({ bytes, start, end }: Entry): string => bytes.toString("latin1", start, end);
  let [hasItems, hasMore] = [false, false];
  await json.expect(OPEN_OBJECT);
  do {
    const name = text(await json.value());
    await json.expect(COLON);
    hasItems ||= name === '"Items"';
    if (name === '"Items"') yield* elements(json);
    else if (text(await json.value()) !== "null") hasMore ||= name === '"NextToken"' || name === '"LastEvaluatedKey"';
  } while (await json.take(COMMA));
  await json.expect(CLOSE_OBJECT);
  if (!hasItems) throw new FileProblem('is the output of a scan with no "Items"');
  return hasMore;
}

/** Walks JSON that arrives in chunks, holding no more than the value at hand. */
class JsonCursor {
  readonly #chunks: AsyncIterator<Buffer>;
  #bytes: Buffer = Buffer.alloc(0);
  #at = 0;
  #line = 1;

  constructor(chunks: AsyncIterator<Buffer>) {
    this.#chunks = chunks;
  }

  /** The next byte that is not blank. */
  async peek(): Promise<number | undefined> {
    do this.#moveTo(skipBlank(this.#bytes, this.#at, this.#bytes.length));
    while (this.#at === this.#bytes.length && (await this.#load()));
    return this.#bytes[this.#at];
  }

  async head(): Promise<string> {
    while (this.#bytes.length - this.#at < HEAD_BYTES && (await this.#load()));
    return this.#bytes.toString("latin1", this.#at, this.#at + HEAD_BYTES);
  }

  async take(byte: number): Promise<boolean> {
    if ((await this.peek()) !== byte) return false;
    this.#at++;
    return true;
  }

  async expect(byte: number): Promise<void> {
    if (!(await this.take(byte))) throw this.malformed();
  }

  async value(): Promise<Entry> {
    const first = await this.peek();
    if (first === COMMA || first === CLOSE_ARRAY || first === CLOSE_OBJECT) throw this.malformed();
    let end = this.#valueEnd();
    // A number that touches the end of the chunk may go on in the next.
    while ((end ?? Infinity) >= this.#bytes.length && (await this.#load())) end = this.#valueEnd();
    if (end === undefined) throw this.malformed();
    const entry = { bytes: this.#bytes, start: this.#at, end, line: this.#line };
    this.#moveTo(end);
    return entry;
  }

  malformed(): FileProblem {
    return new FileProblem(`is damaged: its JSON is malformed or cut short at line ${this.#line}`);
  }

  async close(): Promise<void> {
    await this.#chunks.return?.();
  }

  #valueEnd(): number | undefined {
    let end: number | undefined;
    try {
      end = skipValue(this.#bytes, this.#at);
    } catch {}
    refuseIfTooLong((end ?? this.#bytes.length) - this.#at, this.#line);
    return end;
  }

  async #load(): Promise<boolean> {
    const next = await this.#chunks.next();
    if (next.done) return false;
    this.#bytes = Buffer.concat([this.#bytes.subarray(this.#at), next.value]);
    this.#at = 0;
    return true;
  }

  #moveTo(end: number): void {
    for (; this.#at < end; this.#at++) if (this.#bytes[this.#at] === LINE_FEED) this.#line++;
  }
}
