import type { Item } from "./Item.ts";
import { CLOSE_ARRAY, CLOSE_OBJECT, COMMA, OPEN_ARRAY, OPEN_OBJECT, QUOTE, BACKSLASH } from "./jsonBytes.ts";

function mix(hash: number, value: number): number {
  hash = Math.imul(hash ^ value, 0x85ebca6b);
  return hash ^ (hash >>> 15);
}

/** A 32-bit hash of an item that ignores whitespace and the order of attributes, at any depth. */
export function contentHash({ buffer, start, end }: Item): number {
  /** For each open container: its kind, and the `member` and `sum` of the one around it. */
  const open: number[] = [];
  let member = 1;
  let sum = 0;
  let inObject = false;
  for (let at = start; at < end; at++) {
    const byte = buffer[at];
    if (byte === QUOTE) {
      for (at++; buffer[at] !== QUOTE; at++) {
        member = mix(member, buffer[at]);
        if (buffer[at] === BACKSLASH) member = mix(member, buffer[++at]);
      }
      member = mix(member, QUOTE);
    } else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) {
      open.push(inObject ? 1 : 0, member, sum);
      inObject = byte === OPEN_OBJECT;
      member = byte;
      sum = 0;
    } else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) {
      const whole = (sum + mix(member, COMMA)) | 0;
      sum = open.pop()!;
      member = mix(mix(open.pop()!, whole), byte);
      inObject = open.pop() === 1;
    } else if (byte === COMMA && inObject) {
      sum = (sum + mix(member, COMMA)) | 0;
      member = OPEN_OBJECT;
    } else if (byte > 0x20) {
      member = mix(member, byte);
    }
  }
  return member >>> 0;
}
