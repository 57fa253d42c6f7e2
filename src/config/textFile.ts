import { readFileSync, statSync } from "node:fs";
import { UserError, messageOf } from "../support/errors.ts";

export const MEGABYTE = 1024 * 1024;

/** Reads UTF-8 or UTF-16 text, with or without a byte-order mark. Line ends become `\n`. */
export function readTextFile(path: string, maxBytes: number): string {
  let bytes: Buffer;
  try {
    const stats = statSync(path);
    if (!stats.isFile()) throw new Error("it is not a file");
    if (stats.size > maxBytes) throw new Error(`it is larger than the limit of ${maxBytes / MEGABYTE} MB`);
    bytes = readFileSync(path);
  } catch (cause) {
    throw new UserError(`Cannot read ${path}: ${messageOf(cause)}.`, { cause });
  }
  try {
    const text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
    if (text.includes("\0")) throw new Error("The text holds a NUL character.");
    return text.replace(/\r\n?/g, "\n");
  } catch (cause) {
    throw new UserError(`${path} is neither UTF-8 nor UTF-16 text. Save it as UTF-8.`, { cause });
  }
}

/** Without a mark, a zero byte in the first character gives UTF-16 away. */
export function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  return (first === 0xfe && second === 0xff) || first === 0 ? "utf-16be" : "utf-8";
}

/** What Yarn and npm print around a command's output. No line of a JSON document can begin like these. */
const BANNER = /^(yarn (run )?v\d|\$ |> |Done in |✨|➤|warning |info |npm |webiny ).*$/gm;
// oxlint-disable-next-line no-control-regex
const COLOUR = /\u001b\[[0-9;]*[A-Za-z]/g;

export function isBanner(line: string): boolean {
  return line.replace(COLOUR, "").search(BANNER) === 0;
}

/** Reads one JSON document, as `readTextFile` does, ignoring a package manager's banner lines around it. */
export function readJsonFile(path: string, maxBytes: number): unknown {
  const text = readTextFile(path, maxBytes).replace(COLOUR, "").replace(BANNER, "");
  try {
    return JSON.parse(text);
  } catch (cause) {
    throw new UserError(`${path} is not valid JSON: ${messageOf(cause)}. It must hold one JSON document.`, { cause });
  }
}
