import { numberValueOf } from "./numbers.ts";

/** JSON for people to read: sets as arrays, binary as base64 and exact numbers as strings. It does not round-trip. */
export function readableJson(value: unknown): string {
  return JSON.stringify(value, function (this: Record<string, unknown>, key, converted: unknown) {
    const original = this[key];
    if (original instanceof Uint8Array) return Buffer.from(original).toString("base64");
    if (original instanceof Set) return [...original];
    if (typeof original === "bigint") return String(original);
    return original ? (numberValueOf(original)?.toString() ?? converted) : converted;
  });
}
