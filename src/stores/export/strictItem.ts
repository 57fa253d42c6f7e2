import { Item } from "../../values/Item.ts";
import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  COLON,
  COMMA,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  nameAt,
} from "../../values/jsonBytes.ts";
import { canonicalNumber } from "../../values/numbers.ts";
import { COMMON_DEPTH, MAX_SEARCHED_BYTES, commonValueEnd } from "./commonValue.ts";

/**
 * Checks items from files without decoding them. Their bytes are spliced into requests as they are, so anything that
 * passes here must be valid JSON and a typed item. Messages hold none of the data.
 */

/** DynamoDB stops at 32 levels and says so itself. */
const MAX_DEPTH = 64;
/** Up to this many names, a search beats a set. */
const FEW_NAMES = 48;
const MAX_PLAIN_DIGITS = 38;
const POINT = 0x2e;
const ESCAPE = /^(["\\/bfnrt]|u[0-9a-fA-F]{4})/;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;
const NOT_JSON = "it is not valid JSON";
const CUT_SHORT = "it is cut short";
const NOT_TYPED = 'a value is not in DynamoDB\'s typed form, such as {"S":"text"}';

/** 1 for the bytes that end a run of plain text in a string. */
const SPECIAL = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(byte < 0x20 || byte === QUOTE || byte === BACKSLASH),
);

export class MalformedItem extends Error {}

const isDigit = (byte: number): boolean => byte >= 0x30 && byte <= 0x39;

export function skipBlank(bytes: Buffer, at: number, end: number): number {
  while (at < end && (bytes[at] === 0x20 || bytes[at] === 0x0a || bytes[at] === 0x0d || bytes[at] === 0x09)) at++;
  return at;
}

/** Reads the UTF-8 text between `start` and `end`, which is `{"Item":{…}}` or, if `mayBeBare`, the item alone. */
export function strictItem(bytes: Buffer, start: number, end: number, { mayBeBare = false } = {}): Item {
  const parser = new Parser(bytes, start, end);
  if (!parser.opensEnvelope()) {
    if (mayBeBare) return new Parser(bytes, start, end).lastItem();
    throw new MalformedItem('it does not begin with {"Item":');
  }
  try {
    return parser.lastItem({ isEnveloped: true });
  } catch (error) {
    if (!mayBeBare) throw error;
    try {
      // Its first attribute may be named Item.
      return new Parser(bytes, start, end).lastItem();
    } catch {
      throw error;
    }
  }
}

class Parser {
  readonly #bytes: Buffer;
  readonly #start: number;
  readonly #end: number;
  /** The bytes from `#start`, one character each. Empty when they are too many to search. */
  readonly #text: string;
  #at: number;

  constructor(bytes: Buffer, start: number, end: number) {
    this.#bytes = bytes;
    this.#start = this.#at = start;
    this.#end = end;
    this.#text = end - start <= MAX_SEARCHED_BYTES ? bytes.toString("latin1", start, end) : "";
  }

  opensEnvelope(): boolean {
    return this.#take(OPEN_OBJECT) && this.#takeWord('"Item"') && this.#take(COLON);
  }

  lastItem({ isEnveloped = false } = {}): Item {
    const start = this.#skip();
    const names: string[] = [];
    const spans: number[] = [];
    this.#expect(OPEN_OBJECT, "it is not a JSON object");
    if (this.#take(CLOSE_OBJECT)) throw new MalformedItem("it has no attributes");
    do {
      const nameStart = this.#string(NOT_JSON);
      const name = nameAt(this.#bytes, nameStart, this.#at);
      if (names.length < FEW_NAMES && names.includes(name)) throw new MalformedItem("an attribute appears twice");
      this.#expect(COLON, NOT_JSON);
      const valueStart = this.#skip();
      this.#value(0);
      names.push(name);
      spans.push(nameStart, valueStart, this.#at);
    } while (this.#take(COMMA));
    this.#expect(CLOSE_OBJECT, NOT_JSON);
    if (names.length > FEW_NAMES && new Set(names).size < names.length)
      throw new MalformedItem("an attribute appears twice");
    const end = this.#at;
    if (isEnveloped) this.#expect(CLOSE_OBJECT, 'it has more than "Item"');
    if (this.#skip() < this.#end) throw new MalformedItem("more follows the item");
    return new Item(this.#bytes, start, end, names, spans);
  }

  #value(depth: number): void {
    if (depth > MAX_DEPTH) throw new MalformedItem("it is nested too deeply");
    const commonEnd = depth + COMMON_DEPTH <= MAX_DEPTH ? commonValueEnd(this.#text, this.#at - this.#start) : 0;
    if (commonEnd > 0) return void (this.#at = this.#start + commonEnd);
    this.#expect(OPEN_OBJECT, NOT_TYPED);
    const type = nameAt(this.#bytes, this.#string(NOT_TYPED), this.#at);
    this.#expect(COLON, NOT_JSON);
    if (type === "S" || type === "N" || type === "B") {
      this.#scalar(type);
    } else if (type === "M") {
      this.#expect(OPEN_OBJECT, NOT_TYPED);
      if (!this.#take(CLOSE_OBJECT)) {
        do {
          this.#string(NOT_JSON);
          this.#expect(COLON, NOT_JSON);
          this.#value(depth + 1);
        } while (this.#take(COMMA));
        this.#expect(CLOSE_OBJECT, NOT_JSON);
      }
    } else if (type === "L" || type === "SS" || type === "NS" || type === "BS") {
      this.#expect(OPEN_ARRAY, NOT_TYPED);
      if (!this.#take(CLOSE_ARRAY)) {
        do {
          if (type === "L") this.#value(depth + 1);
          else this.#scalar(type[0]);
        } while (this.#take(COMMA));
        this.#expect(CLOSE_ARRAY, NOT_JSON);
      } else if (type !== "L") {
        throw new MalformedItem("a set is empty");
      }
    } else {
      const isTrue = (type === "BOOL" || type === "NULL") && this.#takeWord("true");
      if (!isTrue && !(type === "BOOL" && this.#takeWord("false"))) throw new MalformedItem(NOT_TYPED);
    }
    this.#expect(CLOSE_OBJECT, NOT_TYPED);
  }

  #scalar(type: string): void {
    const start = this.#string(NOT_TYPED);
    if (type === "S" || (type === "N" && this.#isPlainNumber(start + 1, this.#at - 1))) return;
    const text: string = JSON.parse(this.#bytes.toString("utf8", start, this.#at));
    if (type === "B") {
      if (text.length % 4 !== 0 || !BASE64.test(text)) throw new MalformedItem("a binary value is not base64");
      return;
    }
    try {
      canonicalNumber(text);
    } catch {
      throw new MalformedItem("an N value is not a number");
    }
  }

  #isPlainNumber(start: number, end: number): boolean {
    let at = start;
    while (isDigit(this.#bytes[at])) at++;
    if (at > start && this.#bytes[at] === POINT) while (isDigit(this.#bytes[++at]));
    return at === end && end > start && end - start <= MAX_PLAIN_DIGITS;
  }

  /** Moves past a string, and returns where it starts. */
  #string(otherwise: string): number {
    this.#expect(QUOTE, otherwise);
    const bytes = this.#bytes;
    const end = this.#end;
    const start = this.#at - 1;
    for (let at = this.#at; ;) {
      while (
        at + 4 <= end &&
        (SPECIAL[bytes[at]] | SPECIAL[bytes[at + 1]] | SPECIAL[bytes[at + 2]] | SPECIAL[bytes[at + 3]]) === 0
      )
        at += 4;
      while (at < end && SPECIAL[bytes[at]] === 0) at++;
      this.#at = at;
      if (at < end && bytes[at] === QUOTE) break;
      // Strings that hold JSON are full of escaped quotes.
      const isEscape =
        at + 1 < end &&
        bytes[at] === BACKSLASH &&
        (bytes[at + 1] === QUOTE || ESCAPE.test(bytes.toString("latin1", at + 1, Math.min(at + 6, end))));
      if (!isEscape) throw new MalformedItem(at < end ? NOT_JSON : CUT_SHORT);
      at += 2;
    }
    this.#at++;
    return start;
  }

  #skip(): number {
    return this.#bytes[this.#at] > 0x20 ? this.#at : (this.#at = skipBlank(this.#bytes, this.#at, this.#end));
  }

  #take(byte: number): boolean {
    const at = this.#bytes[this.#at] === byte ? this.#at : this.#skip();
    if (at >= this.#end || this.#bytes[at] !== byte) return false;
    this.#at = at + 1;
    return true;
  }

  #takeWord(word: string): boolean {
    const at = this.#skip();
    if (at + word.length > this.#end) return false;
    for (let n = 0; n < word.length; n++) if (this.#bytes[at + n] !== word.charCodeAt(n)) return false;
    this.#at += word.length;
    return true;
  }

  #expect(byte: number, otherwise: string): void {
    if (!this.#take(byte)) throw new MalformedItem(this.#at < this.#end ? otherwise : CUT_SHORT);
  }
}
