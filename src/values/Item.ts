import { decodeValue, type TypedItem, type TypedValue } from "./codec.ts";
import { BACKSLASH, COLON, QUOTE, forEachMember, skipSpace, skipValue } from "./jsonBytes.ts";
import { decodeNumber } from "./numbers.ts";

const NUMBER_HEAD = '{"N":"';
const LITERALS = [
  ['{"BOOL":true}', true],
  ['{"BOOL":false}', false],
  ['{"NULL":true}', null],
] as const;
const LETTER_S = 0x53;
/** The lengths of `{"S":"` and `"}`. */
const STRING_HEAD = 6;
const STRING_TAIL = 2;
/** Up to this length a loop is quicker than a native call. */
const SHORT_VALUE = 64;

/** What `Item.at` has seen so far. Items wait in memory by the thousand, so each gets arrays of just its size. */
const seen = { buffer: Buffer.alloc(0) as Buffer, names: [] as string[], spans: [] as number[], count: 0 };
/** Neighbours mostly have the same attributes, and then share their names. */
let lastNames: readonly string[] = [];

function noteMember(name: string, valueStart: number, nameStart: number): number {
  const { buffer, names, spans } = seen;
  const index = seen.count++;
  names[index] = name;
  spans[3 * index] = nameStart;
  spans[3 * index + 1] = valueStart;
  return (spans[3 * index + 2] = skipValue(buffer, valueStart));
}

function isSame(known: readonly string[], names: readonly string[], count: number): boolean {
  if (known.length !== count) return false;
  for (let n = 0; n < count; n++) if (known[n] !== names[n]) return false;
  return true;
}

/** One DynamoDB item as bytes of typed JSON, with the bounds of its attributes. Immutable; decodes only on request. */
export class Item {
  readonly buffer: Buffer;
  readonly start: number;
  readonly end: number;
  readonly names: readonly string[];
  /** Three offsets for each name: the name's start, the value's start and the value's end. */
  readonly spans: readonly number[];

  constructor(buffer: Buffer, start: number, end: number, names: readonly string[], spans: readonly number[]) {
    this.buffer = buffer;
    this.start = start;
    this.end = end;
    this.names = names;
    this.spans = spans;
  }

  /** Indexes the item that starts at `start`, sharing `buffer`. */
  static at(buffer: Buffer, start = 0): Item {
    seen.buffer = buffer;
    seen.count = 0;
    const end = forEachMember(buffer, start, noteMember);
    const { names, spans, count } = seen;
    if (!isSame(lastNames, names, count)) lastNames = names.slice(0, count);
    return new Item(buffer, skipSpace(buffer, start), end, lastNames, spans.slice(0, 3 * count));
  }

  static fromTyped(typed: TypedItem): Item {
    return Item.at(Buffer.from(JSON.stringify(typed)));
  }

  /** Its length as JSON. `itemSize` gives the size that DynamoDB counts. */
  get length(): number {
    return this.end - this.start;
  }

  get bytes(): Buffer {
    return this.buffer.subarray(this.start, this.end);
  }

  text(): string {
    return this.buffer.toString("utf8", this.start, this.end);
  }

  /** Its text with no line feed in it. */
  line(): string {
    const text = this.text();
    return text.includes("\n") ? JSON.stringify(this.typed()) : text;
  }

  typed(): TypedItem {
    return JSON.parse(this.text());
  }

  /** One attribute as plain JavaScript, or undefined. */
  get(name: string): unknown {
    const index = this.names.indexOf(name);
    return index < 0 ? undefined : this.valueAt(index);
  }

  valueAt(index: number): unknown {
    const text = this.plainStringAt(index);
    if (text !== undefined) return text;
    const { buffer, spans } = this;
    const start = spans[3 * index + 1];
    const end = spans[3 * index + 2];
    // The other scalars, as DynamoDB spells them, need no parser either.
    if (spells(buffer, start, NUMBER_HEAD) && isDigits(buffer, start + STRING_HEAD, end - STRING_TAIL)) {
      return decodeNumber(buffer.toString("latin1", start + STRING_HEAD, end - STRING_TAIL));
    }
    for (const [spelling, value] of LITERALS) {
      if (end - start === spelling.length && spells(buffer, start, spelling)) return value;
    }
    return decodeValue(this.typedAt(index));
  }

  /** Whether both have the attribute, spelt alike byte for byte. */
  sharesAttribute(other: Item, name: string): boolean {
    const [n, m] = [3 * this.names.indexOf(name), 3 * other.names.indexOf(name)];
    if (n < 0 || m < 0) return false;
    const [start, end, otherStart, otherEnd] = [
      this.spans[n + 1],
      this.spans[n + 2],
      other.spans[m + 1],
      other.spans[m + 2],
    ];
    if (end - start !== otherEnd - otherStart) return false;
    if (end - start > SHORT_VALUE) return this.buffer.compare(other.buffer, otherStart, otherEnd, start, end) === 0;
    for (let at = start; at < end; at++) if (this.buffer[at] !== other.buffer[otherStart + at - start]) return false;
    return true;
  }

  typedAt(index: number): TypedValue {
    return JSON.parse(this.buffer.toString("utf8", this.spans[3 * index + 1], this.spans[3 * index + 2]));
  }

  /** The value if it is written exactly `{"S":"…"}` with no escapes, as most short values are. */
  plainStringAt(index: number): string | undefined {
    const { buffer, spans } = this;
    const start = spans[3 * index + 1] + STRING_HEAD;
    const end = spans[3 * index + 2] - STRING_TAIL;
    const isString = buffer[start - 4] === LETTER_S && buffer[start - 2] === COLON && buffer[start - 1] === QUOTE;
    if (!isString || buffer[end] !== QUOTE) return undefined;
    for (let at = start; at < end; at++) {
      if (buffer[at] === BACKSLASH || buffer[at] === QUOTE) return undefined;
    }
    return buffer.toString("utf8", start, end);
  }
}

function spells(buffer: Buffer, at: number, text: string): boolean {
  for (let n = 0; n < text.length; n++) {
    if (buffer[at + n] !== text.charCodeAt(n)) return false;
  }
  return true;
}

/** Digits, a sign or a point. */
function isDigits(buffer: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) {
    if (buffer[at] < 0x2d || buffer[at] > 0x39) return false;
  }
  return true;
}
