import { shortened } from "../support/text.ts";
import type { TypedValue } from "../values/codec.ts";
import { MAX_ITEM_BYTES, itemSize } from "../values/itemSize.ts";
import { textsOf, wordsOf, type Field } from "./fields.ts";
import { MAX_KEY_BYTES, documentId, postingsOf, type WholePosting } from "./format.ts";

/** An item, as a way to look up its attributes. */
export type Attributes = (name: string) => TypedValue | undefined;

/** Throws if the item has no key that the index could hold. */
export function idOfItem(attributes: Attributes, keyNames: readonly string[]): string {
  const key = keyNames.map(name => {
    const value = attributes(name);
    if (value?.S || value?.N || value?.B) return value;
    throw new Error(`The key attribute ${name} is missing, empty, or not a string, number or binary value.`);
  });
  const id = documentId(key);
  if (Buffer.byteLength(id) <= MAX_KEY_BYTES) return id;
  throw new Error(`The record's key is longer than the ${MAX_KEY_BYTES} bytes that a DynamoSearch index can hold.`);
}

/** Throws if an analyzer does, or if DynamoDB could not hold a row. */
export async function rowsOfItem(
  id: string,
  attributes: Attributes,
  fields: readonly Field[],
): Promise<WholePosting[]> {
  const rows: WholePosting[] = [];
  for (const field of fields) {
    const { name, label } = field;
    const positions = new Map<string, number[]>();
    for (const value of textsOf(field, attributes(name))) {
      for (const { text, position } of await wordsOf(field, value)) {
        if (positions.has(text)) positions.get(text)!.push(position);
        else positions.set(text, [position]);
      }
    }
    for (const token of positions.keys()) {
      if (Buffer.byteLength(`${label};${token}`) <= MAX_KEY_BYTES) continue;
      throw new Error(
        `The field ${name} has a token that, with its label, is longer than DynamoDB's limit of ${MAX_KEY_BYTES} bytes. ` +
          `Shorten it in a transformer, or use another analyzer.\nIt starts with ${shortened(token, 40)}`,
      );
    }
    for (const row of postingsOf(id, label, positions)) {
      if (row.text.length > MAX_ITEM_BYTES && itemSize(JSON.parse(row.text)) > MAX_ITEM_BYTES) {
        throw new Error(`The field ${name} repeats a token so often that its positions exceed DynamoDB's 400 KB.`);
      }
      rows.push(row);
    }
  }
  return rows;
}
