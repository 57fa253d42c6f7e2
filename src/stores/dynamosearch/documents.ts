import { failOrThrow } from "../../delivery/Entry.ts";
import type { Account } from "../../pipeline/Account.ts";
import type { CommandEntry } from "../../pipeline/Commands.ts";
import { stopsRun } from "../../support/errors.ts";
import { shortened } from "../../support/text.ts";
import type { PlainItem, TypedValue } from "../../values/codec.ts";
import type { Item } from "../../values/Item.ts";
import { MAX_ITEM_BYTES, itemSize } from "../../values/itemSize.ts";
import { toItem } from "../../values/lazyRecord.ts";
import { MAX_KEY_BYTES, documentId, postingsOf, type WholePosting } from "./format.ts";
import type { Field } from "./IndexTable.ts";

/** A record can have thousands of rows, so a flush is analysed and written in parts of about this many. */
const ROWS_AT_ONCE = 10_000;

/** One image of a record, as the index would hold it. */
export interface Document {
  readonly id: string;
  readonly item: Item;
  readonly rows: readonly WholePosting[];
  readonly account?: Account;
  /** The image is out of date. If it could not be analysed, it has no rows. */
  readonly retract: boolean;
}

export interface IndexRecord {
  readonly key: string;
  readonly record: PlainItem;
}

/** Throws if the item has no key that the index could hold. */
export function idOf(item: Item, keyNames: readonly string[]): string {
  const key = keyNames.map(name => {
    const value = attributeOf(item, name);
    if (value?.S || value?.N || value?.B) return value;
    throw new Error(`The key attribute ${name} is missing, empty, or not a string, number or binary value.`);
  });
  const id = documentId(key);
  if (Buffer.byteLength(id) <= MAX_KEY_BYTES) return id;
  throw new Error(`The record's key is longer than the ${MAX_KEY_BYTES} bytes that a DynamoSearch index can hold.`);
}

/**
 * The entries as documents, in order and in parts that never divide a record. A record that cannot be indexed fails.
 * It is left out with its retractions, as is one that another processor has failed, so that it keeps the rows it has.
 */
export async function* documentsOf(
  entries: readonly CommandEntry<IndexRecord>[],
  fields: readonly Field[],
  keyNames: readonly string[],
  onFailed: (id: string, account: Account) => void,
): AsyncIterable<Document[]> {
  let part: Document[] = [];
  let size = 0;
  const refused = new Set<Account | undefined>();
  for (const [n, { command, account, retract }] of entries.entries()) {
    let known: Pick<Document, "id" | "item"> | undefined;
    try {
      const item = toItem(command.record);
      known = { item, id: idOf(item, keyNames) };
      if (account?.outcome === "failed") throw new Error(account.cause);
      const rows = await rowsOf(known.id, item, fields);
      part.push({ ...known, rows, account, retract });
      size += rows.length;
    } catch (error) {
      if (stopsRun(error)) throw error;
      if (retract) {
        if (known) part.push({ ...known, rows: [], account, retract });
      } else {
        failOrThrow(account, error);
        refused.add(account);
        if (known) onFailed(known.id, account!);
      }
    }
    if (n + 1 < entries.length && (size < ROWS_AT_ONCE || entries[n + 1].account === account)) continue;
    yield part.filter(document => !refused.has(document.account));
    part = [];
    size = 0;
  }
}

export async function rowsOf(id: string, item: Item, fields: readonly Field[]): Promise<WholePosting[]> {
  const rows: WholePosting[] = [];
  for (const { name, label, analyze } of fields) {
    const positions = new Map<string, number[]>();
    for (const value of textsIn(attributeOf(item, name))) {
      for (const { text, position } of await analyze(value)) {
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

function attributeOf(item: Item, name: string): TypedValue | undefined {
  const index = item.names.indexOf(name);
  return index < 0 ? undefined : item.typedAt(index);
}

/** A set has no order of its own, so it is sorted: every run must give the same positions. */
function textsIn(value: TypedValue | undefined): string[] {
  return value?.S ? [value.S] : (value?.SS?.toSorted() ?? value?.L?.flatMap(textsIn) ?? []);
}
