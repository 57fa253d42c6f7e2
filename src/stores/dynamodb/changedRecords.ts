import type { SourceRecord } from "../../pipeline/Scanner.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { StoreError } from "../../support/errors.ts";
import { contentHash } from "../../values/contentHash.ts";
import type { Item } from "../../values/Item.ts";
import type { Table } from "./Table.ts";

const QUERIES_AT_ONCE = 16;

/** Those of the records whose item the table no longer holds as it was scanned. */
export async function changedRecords(table: Table, records: readonly SourceRecord[]): Promise<SourceRecord[]> {
  const schema = await table.keySchema();
  const keys = records.map(({ item }) => schema.keyOf(item!));
  const current = await table.getAll([...new Set(keys)]).catch(error => {
    // A source's policy need only allow Scan and Query.
    if (error instanceof StoreError && error.kind === "denied") return queryEach(table, new Set(keys));
    throw error;
  });
  return records.filter(
    ({ item }, n) => !current.has(keys[n]) || contentHash(current.get(keys[n])!) !== contentHash(item!),
  );
}

async function queryEach(table: Table, keys: ReadonlySet<string>): Promise<Map<string, Item>> {
  const found = new Map<string, Item>();
  await forEachConcurrently(keys, QUERIES_AT_ONCE, async key => {
    const parts = Object.entries(JSON.parse(key));
    const { items } = await table.page("Query", {
      KeyConditionExpression: parts.map((_, n) => `#k${n} = :k${n}`).join(" AND "),
      ExpressionAttributeNames: Object.fromEntries(parts.map(([name], n) => [`#k${n}`, name])),
      ExpressionAttributeValues: Object.fromEntries(parts.map(([, value], n) => [`:k${n}`, value])),
      ConsistentRead: true,
    });
    if (items[0]) found.set(key, items[0]);
  });
  return found;
}
