import { decodeNumber, isSumWithCopy, numberValueOf } from "./numbers.ts";

/** A value in DynamoDB's typed JSON, with binary as base64. */
export interface TypedValue {
  S?: string;
  N?: string;
  B?: string;
  BOOL?: boolean;
  NULL?: boolean;
  M?: TypedItem;
  L?: TypedValue[];
  SS?: string[];
  NS?: string[];
  BS?: string[];
}
export type TypedItem = Record<string, TypedValue>;
export type PlainItem = Record<string, any>;

/** DynamoDB stops at 32 levels and says so itself; this only catches cycles. */
const MAX_DEPTH = 64;

/** Assigns like `=`, except that `__proto__` is a name like any other. */
export function setOwn(object: PlainItem, name: string, value: unknown): void {
  if (name !== "__proto__") object[name] = value;
  else Object.defineProperty(object, name, { value, writable: true, enumerable: true, configurable: true });
}

export function decodeItem(item: TypedItem): PlainItem {
  const record: PlainItem = {};
  for (const name of Object.keys(item)) setOwn(record, name, decodeValue(item[name]));
  return record;
}

export function decodeValue(typed: TypedValue): unknown {
  if (typed.S !== undefined) return typed.S;
  if (typed.M !== undefined) return decodeItem(typed.M);
  if (typed.N !== undefined) return decodeNumber(typed.N);
  if (typed.L !== undefined) return typed.L.map(decodeValue);
  if (typed.BOOL !== undefined) return typed.BOOL;
  if (typed.NULL !== undefined) return null;
  if (typed.B !== undefined) return decodeBinary(typed.B);
  if (typed.SS !== undefined) return new Set(typed.SS);
  if (typed.NS !== undefined) return new Set(typed.NS.map(decodeNumber));
  if (typed.BS !== undefined) return new Set(typed.BS.map(decodeBinary));
  throw new Error(`${JSON.stringify(typed).slice(0, 80)} is not a DynamoDB value.`);
}

function decodeBinary(base64: string): Uint8Array {
  return new Uint8Array(Buffer.from(base64, "base64"));
}

/** A value that DynamoDB has no form for. The message gives its path. */
export class UnstorableValue extends Error {
  readonly #problem: string;
  readonly #path: string[] = [];

  constructor(problem: string) {
    super(problem);
    this.#problem = problem;
  }

  static within(error: unknown, name: string | number): unknown {
    if (error instanceof UnstorableValue) {
      error.#path.unshift(String(name));
      error.message = `Attribute ${error.#path.slice(0, 8).join(".")} is ${error.#problem}`;
    }
    return error;
  }
}

/** Attributes that are undefined or functions are left out, as `JSON.stringify` does. */
export function isOmitted(value: unknown): boolean {
  return value === undefined || typeof value === "function";
}

// oxlint-disable-next-line no-control-regex
const NEEDS_ESCAPE = /["\\\u0000-\u001f\ud800-\udfff]/;

/** `JSON.stringify` for a string, and several times faster for the many that need no escape. */
export function quoted(text: string): string {
  return NEEDS_ESCAPE.test(text) ? JSON.stringify(text) : `"${text}"`;
}

/** A record as the text of a typed item. */
export function encodeItem(record: object, depth = 0): string {
  const isMap = record instanceof Map;
  let text = "";
  for (const name of isMap ? record.keys() : Object.keys(record)) {
    const value = isMap ? record.get(name) : (record as PlainItem)[name];
    if (isOmitted(value)) continue;
    text += `${text === "" ? "" : ","}${quoted(String(name))}:${encodeMember(name, value, depth)}`;
  }
  return `{${text}}`;
}

/** The text of one typed value. `name` is for the error message. */
export function encodeMember(name: string | number, value: unknown, depth = 0): string {
  try {
    return encodeValue(value, depth + 1);
  } catch (error) {
    throw UnstorableValue.within(error, name);
  }
}

function encodeValue(value: unknown, depth: number): string {
  if (typeof value === "string") {
    if (!isSumWithCopy(value)) return `{"S":${quoted(value)}}`;
    throw new UnstorableValue("the text that + makes of a copied NumberValue. Add to Number(copy.value) instead.");
  }
  if (typeof value === "boolean") return value ? '{"BOOL":true}' : '{"BOOL":false}';
  if (value === null) return '{"NULL":true}';
  if (depth > MAX_DEPTH) throw new UnstorableValue("nested too deeply, or contains itself.");
  if (Array.isArray(value)) {
    const members = value.filter(member => !isOmitted(member));
    return `{"L":[${members.map((member, index) => encodeMember(index, member, depth)).join()}]}`;
  }
  const scalar = numberText(value);
  if (scalar !== undefined) return `{"N":${scalar}}`;
  if (typeof value === "object" && value.constructor === Object) return `{"M":${encodeItem(value, depth)}}`;
  const binary = binaryText(value);
  if (binary !== undefined) return `{"B":${binary}}`;
  if (value instanceof Set) return encodeSet([...value].filter(member => !isOmitted(member)));
  if (value instanceof Date) throw new UnstorableValue("a Date. Store toISOString() or getTime() instead.");
  if (value instanceof Promise) throw new UnstorableValue("a Promise. Await it.");
  if (value instanceof Map || Object.prototype.toString.call(value) === "[object Object]") {
    return `{"M":${encodeItem(value as object, depth)}}`;
  }
  throw new UnstorableValue(`${Object.prototype.toString.call(value)}, which DynamoDB cannot store.`);
}

function numberText(value: unknown): string | undefined {
  if (typeof value === "number" && !Number.isFinite(value)) {
    throw new UnstorableValue(`${value}, which DynamoDB cannot store.`);
  }
  if (typeof value === "number" || typeof value === "bigint") return `"${value}"`;
  const exact = value ? numberValueOf(value) : undefined;
  return exact && JSON.stringify(exact.toString());
}

function binaryText(value: unknown): string | undefined {
  if (value instanceof ArrayBuffer) return `"${Buffer.from(value).toString("base64")}"`;
  if (!ArrayBuffer.isView(value)) return undefined;
  return `"${Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString("base64")}"`;
}

function stringText(value: unknown): string | undefined {
  return typeof value === "string" ? JSON.stringify(value) : undefined;
}

function encodeSet(members: unknown[]): string {
  if (members.length === 0) throw new UnstorableValue("an empty Set. Delete the attribute or use an array.");
  for (const [type, textOf] of Object.entries({ SS: stringText, NS: numberText, BS: binaryText })) {
    const texts = members.map(textOf);
    if (!texts.includes(undefined)) return `{"${type}":[${[...new Set(texts)].join()}]}`;
  }
  throw new UnstorableValue("a Set whose members are not all strings, all numbers or all binary.");
}
