import { inspect } from "node:util";
import { encodeMember, isOmitted, quoted, setOwn, type PlainItem } from "./codec.ts";
import { Item } from "./Item.ts";
import { CLOSE_OBJECT, COMMA, OPEN_OBJECT } from "./jsonBytes.ts";

/** Values longer than this, as JSON, are decoded when first read. */
const EAGER_BYTES = 64;
const MAX_ACCESSORS = 2000;
const ORIGIN = Symbol("origin");
const UNREAD = Symbol("unread");

interface Origin {
  readonly item: Item;
  /** By attribute: an eager value as it was decoded, or a lazy one as it is now. */
  readonly values: unknown[];
}

type LazyRecord = PlainItem & { [ORIGIN]?: Origin };

/** Shared by name, so that records of one shape share one hidden class. */
const accessors = new Map<string, PropertyDescriptor>();

function accessorFor(name: string): PropertyDescriptor | undefined {
  if (!accessors.has(name) && accessors.size < MAX_ACCESSORS) {
    accessors.set(name, {
      enumerable: true,
      configurable: true,
      get(this: LazyRecord): unknown {
        const { item, values } = this[ORIGIN]!;
        const index = item.names.indexOf(name);
        return values[index] === UNREAD ? (values[index] = item.valueAt(index)) : values[index];
      },
      set(this: LazyRecord, value: unknown): void {
        Object.defineProperty(this, name, { value, writable: true, enumerable: true, configurable: true });
      },
    });
  }
  return accessors.get(name);
}

const PRINTS_AS_DATA: PropertyDescriptor = {
  value(this: PlainItem): PlainItem {
    return { ...this };
  },
};

/**
 * A fresh, mutable record for `item`. It is a plain object that spreads, clones and prints like any other, but whose
 * large attributes are accessors that decode on first use.
 */
export function openItem(item: Item): PlainItem {
  const { names, spans } = item;
  const record: LazyRecord = {};
  const values: unknown[] = [];
  for (let index = 0; index < names.length; index++) {
    const accessor = spans[3 * index + 2] - spans[3 * index + 1] > EAGER_BYTES && accessorFor(names[index]);
    values.push(accessor ? UNREAD : item.valueAt(index));
    if (accessor) Object.defineProperty(record, names[index], accessor);
    else setOwn(record, names[index], values[index]);
  }
  Object.defineProperty(record, ORIGIN, { value: { item, values } });
  return Object.defineProperty(record, inspect.custom, PRINTS_AS_DATA);
}

function isUntouched(record: PlainItem, name: string, index: number, { values }: Origin): boolean {
  const value = values[index];
  if (value === UNREAD) return Object.getOwnPropertyDescriptor(record, name)?.get === accessors.get(name)?.get;
  // A decoded object may have been changed in place, so only primitives can be compared.
  return (value === null || typeof value !== "object") && value === record[name];
}

/** Encodes any record. Attributes that an opened item still has untouched keep their bytes. */
export function toItem(record: PlainItem): Item {
  if (typeof record !== "object" || record === null || Array.isArray(record)) {
    throw new Error(`A record must be an object, but this one is ${inspect(record, { depth: 0 }).slice(0, 60)}.`);
  }
  const origin = (record as LazyRecord)[ORIGIN];
  const names: string[] = [];
  /** By name: the index of its bytes in the origin, or its new text. */
  const parts: (number | string)[] = [];
  let unchanged = true;
  for (const name of Object.keys(record)) {
    const index = origin ? origin.item.names.indexOf(name) : -1;
    if (index >= 0 && isUntouched(record, name, index, origin!)) {
      parts.push(index);
    } else {
      const value = record[name];
      if (isOmitted(value)) continue;
      parts.push(encodeMember(name, value));
      unchanged = false;
    }
    names.push(name);
  }
  if (origin && unchanged && names.length === origin.item.names.length) return origin.item;
  return assemble(names, parts, origin?.item);
}

const SLAB_BYTES = 256 * 1024;
let slab = Buffer.allocUnsafeSlow(0);
let slabUsed = 0;

/** Writes the item into a shared slab: an allocation for each would cost more than the copy. */
function assemble(names: string[], parts: (number | string)[], from: Item | undefined): Item {
  let room = 2 + (from?.length ?? 0);
  for (let n = 0; n < parts.length; n++) {
    const part = parts[n];
    if (typeof part === "string") room += Buffer.byteLength(part) + 6 * names[n].length + 4;
  }
  if (slabUsed + room > slab.length) {
    slab = Buffer.allocUnsafeSlow(Math.max(SLAB_BYTES, room));
    slabUsed = 0;
  }

  const spans: number[] = [];
  const start = slabUsed;
  let at = start;
  slab[at++] = OPEN_OBJECT;
  for (let n = 0; n < parts.length; n++) {
    const part = parts[n];
    if (n > 0) slab[at++] = COMMA;
    if (typeof part === "string") {
      const nameStart = at;
      const valueStart = at + slab.write(`${quoted(names[n])}:`, at);
      at = valueStart + slab.write(part, valueStart);
      spans.push(nameStart, valueStart, at);
      continue;
    }
    // Attributes that are neighbours in the origin go in one copy.
    const old = from!.spans;
    const shift = at - old[3 * part];
    let last = part;
    for (; ; last++, n++) {
      spans.push(old[3 * last] + shift, old[3 * last + 1] + shift, old[3 * last + 2] + shift);
      if (parts[n + 1] !== last + 1) break;
    }
    at += from!.buffer.copy(slab, at, old[3 * part], old[3 * last + 2]);
  }
  slab[at++] = CLOSE_OBJECT;
  slabUsed = at;
  return new Item(slab, start, at, names, spans);
}
