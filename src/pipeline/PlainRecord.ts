import { deserialize, serialize } from "node:v8";
import { isDeepStrictEqual } from "node:util";
import { decodeItem, encodeItem, setOwn, type TypedItem } from "../values/codec.ts";
import { labelOfValue, type RecordLabel } from "../values/labels.ts";
import { NumberValue, isNumberValue } from "../values/numbers.ts";
import type { Page, Scanner, SourceRecord } from "./Scanner.ts";

/** V8's format keeps no classes. */
const NUMBER_TAG = "\0NumberValue";

/** A record that a scanner's `scan` yielded as a JavaScript value. */
export class PlainRecord implements SourceRecord {
  readonly bytes = 0;
  readonly #value: unknown;

  constructor(value: unknown) {
    this.#value = deepCopy(value);
  }

  static revive(saved: { Item: TypedItem } | { v8: string }): PlainRecord {
    if ("Item" in saved) return new PlainRecord(decodeItem(saved.Item));
    const untag = (value: object): unknown =>
      NUMBER_TAG in value ? new NumberValue(value[NUMBER_TAG] as string) : undefined;
    return new PlainRecord(deepCopy(deserialize(Buffer.from(saved.v8, "base64")), untag));
  }

  open(): unknown {
    return deepCopy(this.#value);
  }

  label(): RecordLabel {
    return labelOfValue(this.#value);
  }

  /** As a typed item where that is lossless, else in V8's format, which later Node versions can read. */
  serialize(): string {
    try {
      const text = encodeItem(this.#value as object);
      if (isDeepStrictEqual(decodeItem(JSON.parse(text)), this.#value)) return `{"Item":${text}}`;
    } catch {}
    const tag = (value: object): unknown => (isNumberValue(value) ? { [NUMBER_TAG]: value.toString() } : undefined);
    return JSON.stringify({ v8: serialize(deepCopy(this.#value, tag)).toString("base64") });
  }
}

/** `structuredClone`, except that it would turn a `NumberValue` into a map and a `Buffer` into a bare array. */
function deepCopy(value: unknown, swap?: (value: object) => unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  const swapped = swap?.(value);
  if (swapped || isNumberValue(value)) return swapped ?? value;
  if (Array.isArray(value)) return value.map(member => deepCopy(member, swap));
  if (value instanceof Set) return new Set([...value].map(member => deepCopy(member, swap)));
  if (Buffer.isBuffer(value)) return Buffer.from(value);
  if (Object.prototype.toString.call(value) !== "[object Object]") return structuredClone(value);
  const copy = {};
  for (const [name, member] of Object.entries(value)) setOwn(copy, name, deepCopy(member, swap));
  return copy;
}

/** A record of any scanner, from its parsed `serialize()`. */
export async function revived(scanner: Scanner.Interface, saved: unknown): Promise<SourceRecord> {
  return scanner.revive?.(saved) ?? PlainRecord.revive(saved as Parameters<typeof PlainRecord.revive>[0]);
}

/** Any scanner's shard as pages. One that only has `scan` promises no order, so its shard resumes from the start. */
export async function* pagesOf(scanner: Scanner.Interface, shard: unknown, position?: unknown): AsyncIterable<Page> {
  if (scanner.pages) return yield* scanner.pages(shard, position);
  for await (const value of scanner.scan(shard)) yield { records: [new PlainRecord(value)] };
}
