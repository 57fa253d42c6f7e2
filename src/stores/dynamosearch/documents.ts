import { failOrThrow } from "../../delivery/Entry.ts";
import type { Field } from "../../dynamosearch/fields.ts";
import type { WholePosting } from "../../dynamosearch/format.ts";
import { idOfItem, rowsOfItem, type Attributes } from "../../dynamosearch/rows.ts";
import type { Account } from "../../pipeline/Account.ts";
import type { CommandEntry } from "../../pipeline/Commands.ts";
import { stopsRun } from "../../support/errors.ts";
import type { PlainItem } from "../../values/codec.ts";
import type { Item } from "../../values/Item.ts";
import { toItem } from "../../values/lazyRecord.ts";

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
  return idOfItem(attributesOf(item), keyNames);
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

export function rowsOf(id: string, item: Item, fields: readonly Field[]): Promise<WholePosting[]> {
  return rowsOfItem(id, attributesOf(item), fields);
}

function attributesOf(item: Item): Attributes {
  return name => {
    const index = item.names.indexOf(name);
    return index < 0 ? undefined : item.typedAt(index);
  };
}
