import { crc32 } from "node:zlib";
import type { Entry } from "../../delivery/Entry.ts";
import type { Ignore, Target } from "../../delivery/Target.ts";
import { differencesIn } from "../../delivery/values.ts";
import type { Processor } from "../../pipeline/Processor.ts";
import type { SourceRecord } from "../../pipeline/Scanner.ts";
import { chunked } from "../../support/concurrency.ts";
import { hasCode } from "../../support/errors.ts";
import { decodeItem } from "../../values/codec.ts";
import { contentHash } from "../../values/contentHash.ts";
import { Item } from "../../values/Item.ts";
import { writeUnitsOf } from "../../values/itemSize.ts";
import type { BatchEntry, BatchWriter } from "./BatchWriter.ts";
import { CatchUpWrites } from "./CatchUpWrites.ts";
import type { KeySchema, TableDescription } from "./KeySchema.ts";
import { WITH_REPLICATION_ATTRIBUTES, hasReplicationAttributes } from "./replicationAttributes.ts";
import type { Table } from "./Table.ts";
import { ttlAttributeIn } from "./tableDefinition.ts";
import { isPastTtl } from "./ttl.ts";

/** What all targets of DynamoDB items have in common. */
export abstract class ItemsTarget {
  /** Known once the target is open, if it has a key at all. */
  protected schema: KeySchema | undefined;

  keyOf(item: Item): string {
    if (!this.schema) throw new Error("The key is not known.");
    return this.schema.keyOf(item);
  }

  keepsKey(item: Item, source: SourceRecord, key?: string): boolean {
    if (!this.schema || source.uniqueUnder !== this.schema.id) return false;
    if (source.item === item) return true;
    if (key === undefined) return false;
    const scanned = source.item!;
    return this.schema.names.every(name => item.sharesAttribute(scanned, name)) || this.schema.keyOf(scanned) === key;
  }

  /** A checksum is nearly free. Only a key that moved pays for a hash that ignores the order of attributes. */
  hashOf(item: Item, isAsScanned: boolean): string {
    return `${crc32(item.bytes)}${isAsScanned ? "" : ` ~${contentHash(item)}`}`;
  }
}

export class TableTarget extends ItemsTarget implements Target<Item> {
  readonly place: string;
  /** The table that this one is a copy of. Its TTL stands in when this one's may not be read. */
  describeSource?: () => Promise<TableDescription | undefined>;
  readonly #table: Table;
  readonly #writer: BatchWriter;
  readonly #catchUp = new CatchUpWrites();

  constructor(table: Table, writer: BatchWriter) {
    super();
    this.place = table.resource;
    this.#table = table;
    this.#writer = writer;
  }

  async open(): Promise<void> {
    this.schema ??= await this.#table.keySchema();
  }

  put(entries: readonly Entry<Item>[]): Promise<void> {
    for (const entry of entries) {
      if (hasReplicationAttributes(entry.value)) entry.account?.measure(WITH_REPLICATION_ATTRIBUTES);
    }
    return this.#write(entries.map(entry => ({ item: entry.value, entry })));
  }

  remove(entries: readonly Entry<unknown>[]): Promise<void> {
    return this.#write(entries.map(entry => ({ item: Item.at(Buffer.from(entry.key)), remove: true, entry })));
  }

  /** A key that DynamoDB refuses to look up, an overlong one say, cannot be in the table. */
  async read(keys: readonly string[]): Promise<Map<string, Item>> {
    try {
      return await this.#table.getAll(keys);
    } catch (error) {
      if (!hasCode(error, "ValidationException")) throw error;
      if (keys.length === 1) return new Map();
      const [first, second] = chunked(keys, Math.ceil(keys.length / 2));
      return new Map([...(await this.read(first)), ...(await this.read(second))]);
    }
  }

  async *keys({ segment, totalSegments }: Processor.AfterShardContext): AsyncIterable<string[]> {
    const schema = await this.#table.keySchema();
    const names = Object.fromEntries(schema.names.map((name, n) => [`#k${n}`, name]));
    const projection = { ProjectionExpression: Object.keys(names).join(), ExpressionAttributeNames: names };
    const pages = this.#table.scan({ segment, totalSegments, input: { ...projection, ConsistentRead: true } });
    for await (const { items } of pages) yield items.map(item => schema.keyOf(item));
  }

  async *versions(shard: Processor.AfterShardContext): AsyncIterable<[string, string][]> {
    const schema = await this.#table.keySchema();
    for await (const { items } of this.#table.scan({ ...shard, input: { ConsistentRead: true } })) {
      yield items.map(item => [schema.keyOf(item), this.versionOf(item)]);
    }
  }

  versionOf(item: Item): string {
    return String(contentHash(item));
  }

  compare({ value }: Entry<Item>, stored: Item, ignore: Ignore): string[] {
    if (sameAttributeBytes(value, stored)) return [];
    return differencesIn(decodeItem(value.typed()), decodeItem(stored.typed()), ignore).map(({ path }) => path);
  }

  cost(item: Item): Record<string, number> {
    const writeUnits = writeUnitsOf(item.typed());
    return hasReplicationAttributes(item) ? { writeUnits, [WITH_REPLICATION_ATTRIBUTES]: 1 } : { writeUnits };
  }

  async expiry(): Promise<{ hasExpired(item: Item): boolean } | undefined> {
    const own = await this.#table.describeTtl();
    const attribute = ttlAttributeIn(own.problem === undefined ? own : ((await this.describeSource?.()) ?? {}));
    if (attribute === undefined) return undefined;
    return { hasExpired: item => isPastTtl(item, attribute, this.#table.wire.serverTime()) };
  }

  serialize(item: Item): string {
    return item.line();
  }

  deserialize(text: string): Item {
    return Item.at(Buffer.from(text));
  }

  #write(entries: readonly BatchEntry[]): Promise<void> {
    return this.#catchUp.pass(entries, due => this.#writer.write(due));
  }
}

/** Most items are equal byte for byte, in some order of attributes, and need no decoding. */
function sameAttributeBytes(a: Item, b: Item): boolean {
  return a.names.length === b.names.length && a.names.every(name => a.sharesAttribute(b, name));
}
