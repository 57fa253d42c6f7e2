import type { TypedItem } from "../values/codec.ts";
import { KEYS_INDEX, rowKey } from "./format.ts";

export interface RowPage {
  /** Binary is in base64. */
  readonly rows: readonly TypedItem[];
  /** The next page's `ExclusiveStartKey`. Absent on the last. */
  readonly cursor?: unknown;
  readonly readUnits?: number;
}

/** All that a search needs of the index table. The CLI and the class each bring their own client. */
export interface IndexReader {
  readonly tableName: string;
  /** One request, from the Query API's input without `TableName`. */
  query(input: object): Promise<RowPage>;
}

/** Every page of one partition. `more` holds other parameters of the Query API. */
export async function* pagesOf(
  reader: IndexReader,
  key: "p" | "k",
  value: string,
  more: object,
): AsyncIterable<RowPage> {
  const input = { KeyConditionExpression: `${key} = :v`, ExpressionAttributeValues: { ":v": { S: value } }, ...more };
  let cursor;
  do {
    const page = await reader.query({ ...input, ExclusiveStartKey: cursor });
    yield page;
    cursor = page.cursor;
  } while (cursor);
}

/** The row keys that `keys-index` has for a document. It may lag behind both puts and deletes. */
export async function listedKeys(reader: IndexReader, id: string): Promise<string[]> {
  const keys: string[] = [];
  for await (const { rows } of pagesOf(reader, "k", id, { IndexName: KEYS_INDEX })) {
    for (const { p, s } of rows) keys.push(rowKey(p.S!, s.B!));
  }
  return keys;
}
