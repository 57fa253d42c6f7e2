import { hash } from "node:crypto";
import type { Entry } from "../../delivery/Entry.ts";
import type { Target } from "../../delivery/Target.ts";
import type { SourceRecord } from "../../pipeline/Scanner.ts";
import { Item } from "../../values/Item.ts";
import { writeUnitsOf } from "../../values/itemSize.ts";
import type { DocumentKey } from "./DocumentKey.ts";
import { rowsOf, type Document } from "./documents.ts";
import type { IndexChanges } from "./IndexChanges.ts";
import { itemOf, type IndexTable } from "./IndexTable.ts";

/** A DynamoSearch index, whose values are documents of many rows each. */
export class DocumentsTarget implements Target<Document> {
  readonly place: string;
  readonly rows: Target<Document>["rows"];

  constructor(
    private readonly index: IndexTable.Interface,
    private readonly changes: IndexChanges.Interface,
    private readonly key: DocumentKey.Interface,
  ) {
    this.place = `documents of ${index.table.resource}`;
    this.rows = { target: index.rows, of: document => document.rows.map(itemOf) };
  }

  keyOf({ id }: Document): string {
    return id;
  }

  /** A scan only puts rows, and leaves stale ones and the totals to `IndexLoad`. A change must mend both itself. */
  put(entries: readonly Entry<Document>[]): Promise<void> {
    const documents = entries.map(entry => ({ entry, rows: entry.value.rows }));
    const areChanges = entries[0].account?.source.changeOf !== undefined;
    return areChanges ? this.changes.apply(documents) : this.index.put(documents);
  }

  remove(entries: readonly Entry<unknown>[]): Promise<void> {
    return this.changes.apply(entries.map(entry => ({ entry, rows: [] })));
  }

  cost({ rows }: Document): Record<string, number> {
    return { writeUnits: rows.reduce((sum, row) => sum + writeUnitsOf(JSON.parse(row.text)), 0) };
  }

  keepsKey({ item }: Document, source: SourceRecord): boolean {
    return source.item === item && source.uniqueUnder !== undefined && this.key.isSourceKey;
  }

  hashOf({ rows }: Document): string {
    return hash("md5", rows.map(row => row.text).join(), "base64");
  }

  serialize({ id, item }: Document): string {
    return JSON.stringify([id, item.text()]);
  }

  async deserialize(text: string): Promise<Document> {
    const [id, itemText]: string[] = JSON.parse(text);
    const item = Item.at(Buffer.from(itemText));
    return { id, item, rows: await rowsOf(id, item, this.index.fields), retract: false };
  }
}
