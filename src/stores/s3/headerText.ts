// Node gives and takes a header's bytes as a Latin-1 string. Everywhere else a value is text: its UTF-8 reading or,
// if it has none, its bytes above ASCII as the lone surrogates U+DC80 to U+DCFF. So any value goes back as it came.
import { isUtf8 } from "node:buffer";

const BEYOND_ASCII = /\P{ASCII}/u;
const RAW_BYTE = /[\udc80-\udcff]/u;
const RAW_BYTES_BASE = 0xdc00;

export const isAscii = (text: string): boolean => !BEYOND_ASCII.test(text);

export function headerText(latin1: string): string {
  if (isAscii(latin1)) return latin1;
  const bytes = Buffer.from(latin1, "latin1");
  if (isUtf8(bytes)) return bytes.toString();
  return latin1.replace(/[\x80-\xff]/g, byte => String.fromCharCode(RAW_BYTES_BASE + byte.charCodeAt(0)));
}

export function headerBytes(text: string): string {
  // Latin-1 keeps the low byte of a surrogate.
  return Buffer.from(text, RAW_BYTE.test(text) ? "latin1" : "utf8").toString("latin1");
}

/** Servers disagree on how to sign bytes that are not UTF-8, and spaces outside ASCII. */
export function isSafeToSign(text: string): boolean {
  return !RAW_BYTE.test(text) && !/[^\S\t ]|\x85/.test(text);
}
