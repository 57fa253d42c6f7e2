import type { TypedItem, TypedValue } from "./codec.ts";

export const MAX_ITEM_BYTES = 400 * 1024;

/** The size that DynamoDB counts, by its documented formula, which AWS calls an estimate. */
export function itemSize(item: TypedItem): number {
  return sum(Object.keys(item), name => Buffer.byteLength(name) + valueSize(item[name]));
}

function valueSize(value: TypedValue): number {
  if (value.S !== undefined) return stringSize(value.S);
  if (value.M) return 3 + Object.keys(value.M).length + itemSize(value.M);
  if (value.N !== undefined) return numberSize(value.N);
  if (value.L) return 3 + value.L.length + sum(value.L, valueSize);
  if (value.B !== undefined) return binarySize(value.B);
  if (value.SS) return sum(value.SS, stringSize);
  if (value.NS) return sum(value.NS, numberSize);
  return value.BS ? sum(value.BS, binarySize) : 1;
}

const stringSize = (text: string): number => Buffer.byteLength(text);
const binarySize = (base64: string): number => Buffer.byteLength(base64, "base64");

function numberSize(text: string): number {
  const digits = text.replace(/e.*|\D/gi, "").replace(/^0+|0+$/g, "");
  return Math.ceil(digits.length / 2) + 1;
}

function sum<T>(items: readonly T[], sizeOf: (item: T) => number): number {
  let total = 0;
  for (const item of items) total += sizeOf(item);
  return total;
}

export function writeUnitsOf(item: TypedItem): number {
  return Math.max(1, Math.ceil(itemSize(item) / 1024));
}
