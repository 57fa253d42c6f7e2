import { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, QUOTE, nameAt, skipValue } from "../../../values/jsonBytes.ts";
import { FileProblem } from "../../export/decoding.ts";
import { LINE_FEED, refuseIfTooLong, type Entry } from "../../export/lines.ts";
import { skipBlank } from "../../export/strictItem.ts";

/** Walks JSON that arrives in chunks, holding no more than the value at hand. */
export class JsonCursor {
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

  /** A member's name, and the colon after it. */
  async name(): Promise<string> {
    if ((await this.peek()) !== QUOTE) throw this.malformed();
    const { bytes, start, end } = await this.value();
    await this.expect(COLON);
    try {
      return nameAt(bytes, start, end);
    } catch {
      throw this.malformed();
    }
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
