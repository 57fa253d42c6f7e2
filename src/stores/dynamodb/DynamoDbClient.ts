import type { Side } from "../../config/MigrationConfig.ts";
import type { Delivery } from "../../delivery/Delivery.ts";
import { Abstraction } from "../../di/index.ts";
import { decodeItem, encodeMember, type PlainItem, type TypedItem } from "../../values/codec.ts";
import type { Item } from "../../values/Item.ts";
import { toItem } from "../../values/lazyRecord.ts";
import type { Tables } from "./Tables.ts";
import { storable } from "./writes.ts";

export interface QueryOptions {
  readonly indexName?: string;
  /** Default: `PK`, or `<indexName>_PK` on an index. */
  readonly pkAttribute?: string;
  /** Default: `pkAttribute` with its closing `PK` turned into `SK`. */
  readonly skAttribute?: string;
  readonly limit?: number;
  readonly sortKeyCondition?: { readonly operator: "beginsWith" | "equals"; readonly value: string };
}

const plain = <T>(item: Item): T => decodeItem(item.typed()) as T;

/** One side's tables as plain records, with exact values. */
export class DynamoDbClient {
  readonly #side: Side;
  readonly #tables: Tables.Interface;
  readonly #delivery: Delivery.Interface;

  constructor(side: Side, tables: Tables.Interface, delivery: Delivery.Interface) {
    this.#side = side;
    this.#tables = tables;
    this.#delivery = delivery;
  }

  async *scan<T = PlainItem>(table: string, shard?: { segment?: number; totalSegments?: number }): AsyncIterable<T> {
    for await (const { items } of this.#tables.open(this.#side, table).scan(shard)) yield* items.map(plain<T>);
  }

  /** One page. `sk` is an exact match. */
  async query<T = PlainItem>(table: string, pk: string, sk?: string, options: QueryOptions = {}): Promise<T[]> {
    if (this.#side === "target") await this.#delivery.beforeLookUp();
    const { items } = await this.#tables.open(this.#side, table).page("Query", queryInput(pk, sk, options));
    return items.map(plain<T>);
  }

  /** Every page, up to `limit` items. */
  async queryAll<T = PlainItem>(table: string, pk: string, sk?: string, options: QueryOptions = {}): Promise<T[]> {
    if (this.#side === "target") await this.#delivery.beforeLookUp();
    const records: T[] = [];
    let ExclusiveStartKey: TypedItem | undefined;
    do {
      const input = { ...queryInput(pk, sk, options), ExclusiveStartKey };
      const { items, cursor } = await this.#tables.open(this.#side, table).page("Query", input);
      for (const item of items) records.push(plain(item));
      ExclusiveStartKey = cursor;
    } while (ExclusiveStartKey && records.length < (options.limit ?? Infinity));
    return records.slice(0, options.limit);
  }

  /** The item, or without `sk` the first under `pk`. It is a Query, so it needs no further permission. */
  async get<T = PlainItem>(table: string, pk: string, sk?: string): Promise<T | null> {
    return (await this.query<T>(table, pk, sk, { limit: 1 }))[0] ?? null;
  }

  /** The last put of a key wins. In a dry run it writes nothing. */
  async batchPut(table: string, records: readonly object[]): Promise<void> {
    const items = records.map(record => storable(toItem(record as PlainItem)));
    await this.#delivery.writeDirectly(this.#tables.targetOf(this.#tables.open(this.#side, table)), items);
  }
}

function queryInput(pk: string, sk: string | undefined, options: QueryOptions): object {
  const { indexName, limit, pkAttribute = indexName ? `${indexName}_PK` : "PK" } = options;
  const { skAttribute = pkAttribute.endsWith("PK") ? pkAttribute.replace(/PK$/, "SK") : "SK" } = options;
  const sort =
    options.sortKeyCondition ?? (sk === undefined || sk === "" ? undefined : { operator: "equals", value: sk });
  const sortCondition = sort?.operator === "beginsWith" ? "begins_with(#sk, :sk)" : "#sk = :sk";
  const typed = (name: string, value: unknown): unknown => JSON.parse(encodeMember(name, value));
  return {
    IndexName: indexName,
    Limit: limit,
    KeyConditionExpression: sort ? `#pk = :pk AND ${sortCondition}` : "#pk = :pk",
    ExpressionAttributeNames: { "#pk": pkAttribute, ...(sort && { "#sk": skAttribute }) },
    ExpressionAttributeValues: {
      ":pk": typed(pkAttribute, pk),
      ...(sort && { ":sk": typed(skAttribute, sort.value) }),
    },
  };
}

export const SourceDynamoDbClient = new Abstraction<SourceDynamoDbClient.Interface>("SourceDynamoDbClient");
export namespace SourceDynamoDbClient {
  export type Interface = Pick<DynamoDbClient, keyof DynamoDbClient>;
}

export const TargetDynamoDbClient = new Abstraction<TargetDynamoDbClient.Interface>("TargetDynamoDbClient");
export namespace TargetDynamoDbClient {
  export type Interface = SourceDynamoDbClient.Interface;
}
