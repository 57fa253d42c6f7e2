import { setOwn, type PlainItem } from "./codec.ts";
import { numberValueOf } from "./numbers.ts";

export function isPlainObject(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** A deep copy of a record. An instance of a class becomes the plain object that it would be stored as. */
export function snapshotOfRecord<T>(record: T): T {
  const isMap = (value: object): boolean => Object.prototype.toString.call(value) === "[object Object]";
  return copyOf(record, isMap, new Map()) as T;
}

/** A deep copy of the data in `value`. Instances of other classes than JavaScript's own, such as clients, are shared. */
export function snapshotOfData<T>(value: T): T {
  return copyOf(value, isPlainObject, new Map()) as T;
}

function copyOf(value: unknown, isMap: (value: object) => boolean, copies: Map<object, unknown>): unknown {
  if (typeof value !== "object" || value === null) return value;
  const known = copies.get(value) ?? numberValueOf(value);
  if (known) return known;
  const kind = Object.getPrototypeOf(value)?.constructor;
  if (kind === Array) {
    const list: unknown[] = [];
    copies.set(value, list);
    for (const member of value as unknown[]) list.push(copyOf(member, isMap, copies));
    return list;
  }
  if (isMap(value)) {
    const map: PlainItem = Object.getPrototypeOf(value) === null ? Object.create(null) : {};
    copies.set(value, map);
    for (const name of Object.keys(value)) setOwn(map, name, copyOf((value as PlainItem)[name], isMap, copies));
    return map;
  }
  if (kind === Set) {
    const set = new Set();
    copies.set(value, set);
    for (const member of value as Set<unknown>) set.add(copyOf(member, isMap, copies));
    return set;
  }
  if (kind === Map) {
    const map = new Map();
    copies.set(value, map);
    for (const [key, member] of value as Map<unknown, unknown>) map.set(key, copyOf(member, isMap, copies));
    return map;
  }
  if (Buffer.isBuffer(value)) return Buffer.from(value);
  if (kind === Uint8Array) return new Uint8Array(value as Uint8Array);
  return kind === Date || kind === ArrayBuffer || ArrayBuffer.isView(value) ? structuredClone(value) : value;
}
