import { parse } from "lossless-json";
import type { AttributeType } from "../../config/fileOptions.ts";
import { quoted } from "../../values/codec.ts";
import { canonicalNumber } from "../../values/numbers.ts";
import { MalformedItem } from "../export/strictItem.ts";

/** Turns plain values into the text of typed ones. No number passes through a double, and no message holds data. */

const MAX_DEPTH = 64;
const MAX_DIGITS = 38;
const SHORT_NUMBER = /^-?\d{1,19}(\.\d{1,19})?$/;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;

export class JsonNumber {
  constructor(readonly text: string) {}
}

export type Json = string | boolean | null | JsonNumber | Json[] | JsonObject;
export type JsonObject = { [name: string]: Json };

export function parseJson(text: string): Json {
  const onDuplicateKey = (): never => {
    throw new MalformedItem("an attribute appears twice");
  };
  try {
    return parse(text, null, { parseNumber: digits => new JsonNumber(digits), onDuplicateKey }) as Json;
  } catch (error) {
    if (error instanceof MalformedItem) throw error;
    throw new MalformedItem(error instanceof RangeError ? "it is nested too deeply" : "it is not valid JSON");
  }
}

export function isObject(value: Json | undefined): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof JsonNumber);
}

/** The base64 of Node's spelling of a Buffer, `{"type":"Buffer","data":[1]}`. */
export function bufferIn(value: Json): string | undefined {
  if (!isObject(value) || value.type !== "Buffer" || !Array.isArray(value.data)) return undefined;
  const bytes = value.data.map(byte => (byte instanceof JsonNumber ? Number(byte.text) : -1));
  const isBuffer = Object.keys(value).length === 2 && bytes.every(byte => byte === (byte & 0xff));
  return isBuffer ? Buffer.from(bytes).toString("base64") : undefined;
}

/** With the type that JSON gives it. */
export function typedText(value: Json, depth = 0): string {
  if (typeof value === "string") return `{"S":${quoted(value)}}`;
  if (typeof value === "boolean") return `{"BOOL":${value}}`;
  if (value === null) return '{"NULL":true}';
  if (value instanceof JsonNumber) return `{"N":${numberText(value.text)}}`;
  if (depth > MAX_DEPTH) throw new MalformedItem("it is nested too deeply");
  if (Array.isArray(value)) return `{"L":[${value.map(member => typedText(member, depth + 1)).join()}]}`;
  const binary = bufferIn(value);
  if (binary !== undefined) return `{"B":"${binary}"}`;
  return `{"M":{${Object.keys(value).map(name => `${quoted(name)}:${typedText(value[name], depth + 1)}`)}}}`;
}

/** Undefined for a set with no members, which DynamoDB keeps as no attribute. Null stays null under any type. */
export function typedTextAs(type: AttributeType, value: Json): string | undefined {
  if (value === null) return typedText(value);
  switch (type) {
    case "S":
    case "N":
    case "B":
      return `{"${type}":${scalarText(type, value)}}`;
    case "SS":
    case "NS":
    case "BS":
      return setText(type, value);
    case "BOOL": {
      const word = typeof value === "string" ? value.trim().toLowerCase() : value;
      if (word === true || word === false || word === "true" || word === "false") return `{"BOOL":${word}}`;
      throw new MalformedItem("it is neither true nor false");
    }
    default: {
      const text = typedText(value);
      if (text.startsWith(`{"${type}":`)) return text;
      throw new MalformedItem(`it is not ${{ M: "a JSON object", L: "a JSON array", NULL: "null" }[type]}`);
    }
  }
}

/** Says which attribute a value's problem is in. */
export function inAttribute(error: unknown, name: string, type: string | undefined): unknown {
  if (!(error instanceof MalformedItem)) return error;
  return new MalformedItem(`in ${name}${type ? ` (${type})` : ""}, ${error.message}`);
}

function setText(type: "SS" | "NS" | "BS", value: Json): string | undefined {
  if (!Array.isArray(value)) throw new MalformedItem("it is not a JSON array");
  const members = value.map(member => scalarText(type[0], member));
  const values = type === "NS" ? members.map(member => canonicalNumber(member.slice(1, -1))) : members;
  if (new Set(values).size < values.length) throw new MalformedItem("a member of the set appears twice");
  return members.length > 0 ? `{"${type}":[${members.join()}]}` : undefined;
}

function scalarText(type: string, value: Json): string {
  if (type === "B") {
    const text = typeof value === "string" ? value : bufferIn(value);
    if (text === undefined || text.length % 4 !== 0 || !BASE64.test(text)) throw new MalformedItem("it is not base64");
    return `"${text}"`;
  }
  const text = value instanceof JsonNumber ? value.text : value;
  if (typeof text !== "string" && typeof text !== "boolean") throw new MalformedItem("it is not a single value");
  return type === "N" ? numberText(String(text).trim()) : quoted(String(text));
}

function numberText(text: string): string {
  if (SHORT_NUMBER.test(text)) return `"${text}"`;
  let exact: string;
  try {
    exact = canonicalNumber(text);
  } catch {
    throw new MalformedItem("it is not a number that DynamoDB can store");
  }
  if (exact.replace(/^[-0.]+|\.|0+$/g, "").length > MAX_DIGITS) {
    throw new MalformedItem(`a number has more than ${MAX_DIGITS} digits`);
  }
  return `"${exact}"`;
}
