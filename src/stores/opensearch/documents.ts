// How an item becomes a document. Indexes outlive releases, so these forms must not change.
import { createHash } from "node:crypto";
import type { TypedItem, TypedValue } from "../../values/codec.ts";
import { canonicalNumber, decodeNumber } from "../../values/numbers.ts";

export const MAX_ID_BYTES = 512;
/** With the marker and the hash, this fits the limit. */
const KEPT_ID_BYTES = 400;
const PLAIN_NUMBER = /^(0|-?[1-9]\d*)(\.\d*[1-9])?$/;

/** The id for a key's values, partition key first: they are joined by `|`, with `\` before any `|` or `\` in them. */
export function documentIdOf(key: readonly TypedValue[]): string {
  const parts = key.map(({ S, N, B }) => S?.replace(/[\\|]/g, "\\$&") ?? B ?? canonicalNumber(N!));
  return fitted(parts.join("|"));
}

/** An id over the limit becomes its start, then `\#`, which no key's id has, and the SHA-256 of the whole. */
export function fitted(id: string): string {
  if (Buffer.byteLength(id) <= MAX_ID_BYTES) return id;
  const start = Buffer.from(id).toString("utf8", 0, KEPT_ID_BYTES);
  return `${start.replace(/[\\\uFFFD]+$/, "")}\\#${createHash("sha256").update(id).digest("hex")}`;
}

/** An item as one line of JSON. Numbers keep their digits, sets become sorted arrays and binary stays base64. */
export function documentText(item: TypedItem): string {
  let text = "";
  for (const name of Object.keys(item)) text += `${text && ","}${JSON.stringify(name)}:${valueText(item[name])}`;
  return `{${text}}`;
}

function valueText(value: TypedValue): string {
  if (value.N !== undefined) return numberText(value.N);
  if (value.M) return documentText(value.M);
  if (value.L) return `[${value.L.map(valueText).join()}]`;
  if (value.NS) return `[${value.NS.map(numberText).sort(byValue).join()}]`;
  return JSON.stringify(value.S ?? value.B ?? value.BOOL ?? (value.SS ?? value.BS)?.toSorted() ?? null);
}

const numberText = (text: string): string => (PLAIN_NUMBER.test(text) ? text : canonicalNumber(text));

const byValue = (a: string, b: string): number => Number(a) - Number(b) || (a < b ? -1 : 1);

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

/** `JSON.parse` for comparing: a number that a double cannot hold becomes a marked string of its digits. */
export function parseExactly(text: string): unknown {
  if (!/[\d.]{16}|\d[eE]/.test(text)) return JSON.parse(text);
  return JSON.parse(text.replace(STRING_OR_NUMBER, token => (token[0] === '"' ? token : exactToken(token))));
}

/** The inverse of `parseExactly`. */
export function stringifyExactly(value: object): string {
  return JSON.stringify(value).replace(
    STRING_OR_NUMBER,
    token => /^"\\u0000(-?\d[\d.eE+-]*)"$/.exec(token)?.[1] ?? token,
  );
}

function exactToken(token: string): string {
  try {
    const value = decodeNumber(token);
    return typeof value === "number" ? token : `"\\u0000${value}"`;
  } catch {
    // Outside DynamoDB's range, so no item's number equals it.
    return token;
  }
}
