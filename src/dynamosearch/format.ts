// DynamoSearch 0.5.0's table format. The library reads these bytes, so they must not change.
import { hash } from "node:crypto";
import type { CreateTableCommandInput } from "@aws-sdk/client-dynamodb";
import type { TypedItem, TypedValue } from "../values/codec.ts";
import { canonicalNumber } from "../values/numbers.ts";

export const KEYS_INDEX = "keys-index";
/** DynamoDB's limit on a partition key, which holds for `p` and for `k`. */
export const MAX_KEY_BYTES = 2048;
const MAX_OCCURRENCES = 0xffff;
const SORT_KEY_BYTES = 14;

const keyed = (...names: string[]): { AttributeName: string; KeyType: "HASH" | "RANGE" }[] =>
  names.map((AttributeName, n) => ({ AttributeName, KeyType: n === 0 ? "HASH" : "RANGE" }));

export const INDEX_TABLE = {
  KeySchema: keyed("p", "s"),
  AttributeDefinitions: [
    { AttributeName: "p", AttributeType: "S" },
    { AttributeName: "s", AttributeType: "B" },
    { AttributeName: "k", AttributeType: "S" },
    { AttributeName: "h", AttributeType: "B" },
  ],
  GlobalSecondaryIndexes: [
    { IndexName: KEYS_INDEX, KeySchema: keyed("k"), Projection: { ProjectionType: "KEYS_ONLY" } },
    { IndexName: "hash-index", KeySchema: keyed("p", "h"), Projection: { ProjectionType: "KEYS_ONLY" } },
  ],
} satisfies Partial<CreateTableCommandInput>;

/** A row's key, spelled as `KeySchema.keyOf` does. */
export function rowKey(p: string, s: string): string {
  return `{"p":{"S":${JSON.stringify(p)}},"s":{"B":"${s}"}}`;
}

export const METADATA_PARTITION = "_";
export const METADATA_KEY = rowKey(METADATA_PARTITION, "AA==");

/** `k`: a document's name in the index, from its key's values, partition key first. */
export function documentId(key: readonly TypedValue[]): string {
  const part = ({ S, N, B }: TypedValue): string => {
    if (S !== undefined) return `S${S.replace(/[\\;]/g, "\\$&")}`;
    return N !== undefined ? `N${canonicalNumber(N)}` : `B${B}`;
  };
  return key.map(part).join(";");
}

/** Undoes `documentId`. Binary is in base64. */
export function keyOf(id: string): TypedValue[] {
  return (id.match(/(?:\\.|[^\\;])+/gs) ?? []).map(part => ({ [part[0]]: part.slice(1).replace(/\\(.)/gs, "$1") }));
}

/** One row: a token in one field of one document. */
export interface Posting {
  readonly key: string;
  readonly label: string;
  /** How often the token occurs. */
  readonly count: number;
}

export interface WholePosting extends Posting {
  /** The row as typed JSON, with its attributes in the order p, s, k, h, z. */
  readonly text: string;
}

/** The rows of one field, from the positions of each of its tokens. */
export function postingsOf(id: string, label: string, positions: ReadonlyMap<string, number[]>): WholePosting[] {
  const digest = hash("md5", id, "buffer");
  const s = Buffer.alloc(SORT_KEY_BYTES);
  let length = 0;
  for (const z of positions.values()) length += z.length;
  s.writeUInt32BE(Math.min(length, 0xffffffff), 2);
  digest.copy(s, 6, 0, 8);
  const shared = `"k":{"S":${JSON.stringify(id)}},"h":{"B":"${digest.toString("base64", 0, 1)}"}`;
  return [...positions].map(([token, z]) => {
    s.writeUInt16BE(Math.min(z.length, MAX_OCCURRENCES));
    const key = rowKey(`${label};${token}`, s.toString("base64"));
    const text = `${key.slice(0, -1)},${shared},"z":{"L":[{"N":"${z.join('"},{"N":"')}"}]}}`;
    return { key, label, count: z.length, text };
  });
}

export interface StoredPosting extends Posting {
  readonly id: string;
  /** The count as `s` has it, which is capped. */
  readonly occurrences: number;
  /** All tokens in the field. */
  readonly length: number;
}

/** Undefined for the metadata row, and for anything else that is no posting. */
export function readPosting({ p, s, k, z }: TypedItem): StoredPosting | undefined {
  const bytes = Buffer.from(s?.B ?? "", "base64");
  if (k?.S === undefined || !p?.S?.includes(";") || bytes.length !== SORT_KEY_BYTES) return undefined;
  const occurrences = bytes.readUInt16BE();
  return {
    key: rowKey(p.S, s.B!),
    label: p.S.slice(0, p.S.indexOf(";")),
    count: occurrences === MAX_OCCURRENCES ? (z?.L?.length ?? occurrences) : occurrences,
    id: k.S,
    occurrences,
    length: bytes.readUInt32BE(2),
  };
}

/** A stored row, spelled as `postingsOf` spells it. */
export function readWholePosting({ p, s, k, h, z }: TypedItem): WholePosting | undefined {
  const row = readPosting({ p, s, k, z });
  return row && { ...row, text: JSON.stringify({ p, s, k, h, z }) };
}

/** The metadata row's numbers, by attribute: `dc` and `tc:<label>`. */
export type Totals = Record<string, number>;

export function totalsIn(metadataRow: TypedItem): Totals {
  const numbers = Object.entries(metadataRow).filter(([name]) => name === "dc" || name.startsWith("tc:"));
  return Object.fromEntries(numbers.map(([name, { N }]) => [name, Number(N ?? 0)]));
}

/** What one document's rows add to the totals. */
export function totalsOfDocument(rows: Iterable<Posting>): Totals {
  const totals: Totals = {};
  for (const { label, count } of rows) {
    totals.dc = 1;
    totals[`tc:${label}`] = (totals[`tc:${label}`] ?? 0) + count;
  }
  return totals;
}

export function addTotals(into: Totals, more: Totals, sign: 1 | -1 = 1): Totals {
  for (const [name, amount] of Object.entries(more)) into[name] = (into[name] ?? 0) + sign * amount;
  return into;
}
