import { setOwn, type PlainItem } from "../values/codec.ts";
import { numberValueOf } from "../values/numbers.ts";

export type Change = (member: unknown, key: string | number) => unknown;

export const isBinary = (value: unknown): value is ArrayBuffer | ArrayBufferView =>
  value instanceof ArrayBuffer || ArrayBuffer.isView(value);

export const isList = (value: unknown): value is unknown[] | Set<unknown> =>
  Array.isArray(value) || value instanceof Set;

/** Whatever is stored as a map. */
export function isMap(value: unknown): value is object {
  if (value instanceof Map) return true;
  return Object.prototype.toString.call(value) === "[object Object]" && !numberValueOf(value as object);
}

/**
 * A list, set or map with `change` applied to each member; the same object if none changed. Members that become
 * undefined are left out, and a set that loses all becomes undefined, since DynamoDB has no empty set.
 * It copies, because a value that two records share must not be masked twice.
 */
export function withMembers(container: object, change: Change): unknown {
  let isChanged = false;
  const apply: Change = (member, key) => {
    const result = change(member, key);
    isChanged ||= result !== member;
    return result;
  };
  if (isList(container)) {
    const members = [...container].map(apply).filter(member => member !== undefined);
    if (!isChanged) return container;
    if (Array.isArray(container)) return members;
    return members.length > 0 ? new Set(members) : undefined;
  }
  const copy: PlainItem = {};
  for (const [name, member] of container instanceof Map ? container : Object.entries(container)) {
    const result = apply(member, String(name));
    if (result !== undefined) setOwn(copy, String(name), result);
  }
  return isChanged ? copy : container;
}
