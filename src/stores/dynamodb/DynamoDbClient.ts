import type { Side } from "../../config/MigrationConfig.ts";
import type { Delivery } from "../../delivery/Delivery.ts";
import { Abstraction } from "../../di/index.ts";
import { UserError } from "../../support/errors.ts";
import { decodeItem, encodeMember, type PlainItem, type TypedItem } from "../../values/codec.ts";
import type { Item } from "../../values/Item.ts";
import { toItem } from "../../values/lazyRecord.ts";
import type { RateGate } from "../aws/RateGate.ts";
import type { Tables } from "./Tables.ts";
import * as updates from "./updateAttribute.ts";
import { storable } from "./writes.ts";

export interface KeyedRecord {
  PK: string;
  SK: string;
  [attribute: string]: unknown;
}

export interface ScanOptions {
  readonly segment?: number;
  readonly totalSegments?: number;
  /** Only items whose `SK` is this. The others are still read, and paid for. */
  readonly sortKeyEquals?: string;
  /** The most items to yield. */
  readonly limit?: number;
}

export interface QueryOptions {
  readonly indexName?: string;
  /** Default: `PK`, or `<indexName>_PK` on an index. */
  readonly pkAttribute?: string;
  /** Default: `pkAttribute` with its closing `PK` turned into `SK`. */
  readonly skAttribute?: string;
  readonly limit?: number;
  readonly sortKeyCondition?: { readonly operator: "beginsWith" | "equals"; readonly value: string };
}

/** A larger limit is left to the usual size of a page. */
const LARGEST_PAGE_LIMIT = 1000;

const plain = <T>(item: Item): T => decodeItem(item.typed()) as T;

/** One side's tables as plain records, with exact values. */
export class DynamoDbClient {
  readonly #side: Side;
  readonly #tables: Tables.Interface;
  readonly #delivery: Delivery.Interface;
  readonly #gate: RateGate;

  constructor(side: Side, tables: Tables.Interface, delivery: Delivery.Interface, gate: RateGate) {
    this.#side = side;
    this.#tables = tables;
    this.#delivery = delivery;
    this.#gate = gate;
  }

  async *scan<T = PlainItem>(table: string, options: ScanOptions = {}): AsyncIterable<T> {
    const { segment, totalSegments, limit = Infinity } = options;
    checkScan(options);
    if (limit === 0) return;
    if (this.#side === "target") await this.#delivery.beforeLookUp();
    const pages = this.#tables.open(this.#side, table).scan({ segment, totalSegments, input: scanInput(options) });
    let left = limit;
    for await (const { items } of pages) {
      yield* items.slice(0, left).map(plain<T>);
      left -= items.length;
      if (left <= 0) return;
    }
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

  /** Sets one attribute, at any depth, if the condition holds. A dry run and `verify` only test the condition. */
  async updateAttribute(table: string, request: updates.UpdateRequest): Promise<updates.UpdateResult> {
    updates.checkUpdate(request);
    if (this.#side === "target") await this.#delivery.beforeLookUp();
    const opened = this.#tables.open(this.#side, table);
    if (!this.#delivery.allowsUpdates()) return updates.previewUpdate(opened, request);
    return updates.updateAttribute(opened, request, this.#gate);
  }
}

function checkScan({ segment, totalSegments, limit = Infinity }: ScanOptions): void {
  if (segment && !(segment < totalSegments!)) throw new UserError("scan needs a totalSegments above its segment.");
  if (limit !== Infinity && !(Number.isInteger(limit) && limit >= 0)) {
    throw new UserError(`scan's limit must be a whole number, not ${limit}.`);
  }
}

/** DynamoDB's own limit counts items before its filter, so it serves only where there is none. */
function scanInput({ sortKeyEquals, limit = Infinity }: ScanOptions): object {
  if (sortKeyEquals === undefined) return limit <= LARGEST_PAGE_LIMIT ? { Limit: limit } : {};
  return { FilterExpression: "SK = :sk", ExpressionAttributeValues: toItem({ ":sk": sortKeyEquals }).typed() };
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
  export type Record = KeyedRecord;
  export type Scan = ScanOptions;
  export type Query = QueryOptions;
  export type UpdateRequest = updates.UpdateRequest;
  export type UpdateResult = updates.UpdateResult;
}

export const TargetDynamoDbClient = new Abstraction<TargetDynamoDbClient.Interface>("TargetDynamoDbClient");
export namespace TargetDynamoDbClient {
  export type Interface = SourceDynamoDbClient.Interface;
  export type Record = KeyedRecord;
  export type Scan = ScanOptions;
  export type Query = QueryOptions;
  export type UpdateRequest = updates.UpdateRequest;
  export type UpdateResult = updates.UpdateResult;
}
