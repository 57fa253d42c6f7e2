import { quoted, type TypedItem, type TypedValue } from "../../../values/codec.ts";
import { canonicalNumber } from "../../../values/numbers.ts";

const JSON_NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?$/;

/** An item as plain JSON, with every digit of its numbers. */
export function plainMap(item: TypedItem): string {
  return `{${Object.keys(item).map(name => `${quoted(name)}:${plainValue(item[name])}`)}}`;
}

export function plainValue(value: TypedValue): string {
  if (value.S !== undefined) return quoted(value.S);
  if (value.N !== undefined) return plainNumber(value.N);
  if (value.M) return plainMap(value.M);
  if (value.L) return `[${value.L.map(plainValue)}]`;
  if (value.NS) return `[${value.NS.map(plainNumber)}]`;
  return JSON.stringify(value.BOOL ?? value.B ?? value.SS ?? value.BS ?? null);
}

/** True if something inside the value would be read back from plain JSON as another type. */
export function changesInside({ M, L }: TypedValue): boolean {
  if (M?.type?.S === "Buffer" && M.data?.L) return true;
  const members = L ?? Object.values(M ?? {});
  return members.some(one => (one.B ?? one.SS ?? one.NS ?? one.BS) !== undefined || changesInside(one));
}

/** Typed JSON allows `+1`, `01` and `.5`, which JSON does not. */
function plainNumber(text: string): string {
  return JSON_NUMBER.test(text) ? text : canonicalNumber(text);
}
