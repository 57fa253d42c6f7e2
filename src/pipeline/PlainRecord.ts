import { deserialize, serialize } from "node:v8";
import { isDeepStrictEqual } from "node:util";
import { decodeItem, encodeItem, setOwn, type TypedItem } from "../values/codec.ts";
import { isNumberValue } from "../values/numbers.ts";
import { readableJson } from "../values/readableJson.ts";
import type { Page, RecordLabel, Scanner, SourceRecord } from "./Scanner.ts";

/** A record that a scanner's `scan` yielded as a JavaScript value. */
export class PlainRecord implements SourceRecord {
  readonly bytes = 0;
  readonly #value: any;

  constructor(value: unknown) {
    this.#value = deepCopy(value);
  }

  static revive(saved: { Item: TypedItem } | { v8: string }): PlainRecord {
    return new PlainRecord("Item" in saved ? decodeItem(saved.Item) : deserialize(Buffer.from(saved.v8, "base64")));
  }

  open(): unknown {
    return deepCopy(this.#value);
  }

  label(): RecordLabel {
    const { PK, SK, TYPE, modelId } = this.#value ?? {};
    const key = PK === undefined ? String(readableJson(this.#value)).slice(0, 200) : `${PK} : ${SK}`;
    return { key, type: typeof TYPE === "string" ? TYPE : undefined, modelId };
  }

  /** As a typed item where that is lossless, else in V8's format, which later Node versions can read. */
  serialize(): string {
    try {
      const text = encodeItem(this.#value);
      if (isDeepStrictEqual(decodeItem(JSON.parse(text)), this.#value)) return `{"Item":${text}}`;
    } catch {}
    return JSON.stringify({ v8: serialize(this.#value).toString("base64") });
  }
}

/** `structuredClone`, except that it would turn a `NumberValue` into a map and a `Buffer` into a bare array. */
function deepCopy(value: any): any {
  if (typeof value !== "object" || value === null || isNumberValue(value)) return value;
  if (Array.isArray(value)) return value.map(deepCopy);
  if (value instanceof Set) return new Set([...value].map(deepCopy));
  if (Buffer.isBuffer(value)) return Buffer.from(value);
  if (Object.prototype.toString.call(value) !== "[object Object]") return structuredClone(value);
  const copy = {};
  for (const name of Object.keys(value)) setOwn(copy, name, deepCopy(value[name]));
  return copy;
}

/** Any scanner's shard as pages. One that only has `scan` promises no order, so its shard resumes from the start. */
export async function* pagesOf(scanner: Scanner.Interface, shard: unknown, position?: unknown): AsyncIterable<Page> {
  if (scanner.pages) return yield* scanner.pages(shard, position);
  for await (const value of scanner.scan(shard)) yield { records: [new PlainRecord(value)] };
}
