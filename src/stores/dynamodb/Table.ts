import type { Logger } from "../../pipeline/Logger.ts";
import { awaitedLater, chunked, forEachConcurrently } from "../../support/concurrency.ts";
import { StoreError } from "../../support/errors.ts";
import type { TypedItem } from "../../values/codec.ts";
import type { Item } from "../../values/Item.ts";
import { itemSize } from "../../values/itemSize.ts";
import type { RateGate } from "../aws/RateGate.ts";
import type { Retrier, RetryOptions } from "../aws/retry.ts";
import type { DynamoDbWire } from "./DynamoDbWire.ts";
import { KeySchema, type TableDescription } from "./KeySchema.ts";
import { readItemsReply, unitsIn, type ConsumedCapacity, unprocessedKeysIn, type ItemsReply } from "./replies.ts";

const BATCH_GET_KEYS = 100;
const BATCH_GETS_AT_ONCE = 8;
/** Under a read cap, one request spends about this share of a second's units. */
const CAPPED_REQUEST_SHARE = 0.1;
const SAMPLED_PARTS = 1024;
/** A preflight should answer quickly, even from an endpoint that is down. */
const PROBE_RETRIES = { maxRetries: 2, initialBackoffMs: 100 };

export interface ItemPage {
  readonly items: readonly Item[];
  /** Where the next page starts. Absent on the last. */
  readonly cursor?: TypedItem;
  readonly readUnits?: number;
}

export interface TtlReply {
  readonly TimeToLiveDescription?: { readonly TimeToLiveStatus: string; readonly AttributeName?: string };
  /** Why there is no description. */
  readonly problem?: string;
}

export interface ScanOptions {
  readonly segment?: number;
  readonly totalSegments?: number;
  readonly cursor?: TypedItem;
  /** Any other parameters of the Scan API. */
  readonly input?: object;
}

/** One table on one side: its description and its reads, held to the read cap. */
export class Table {
  readonly name: string;
  readonly wire: DynamoDbWire;
  /** Its name in messages and in the key ledger. */
  readonly resource: string;
  readonly logger: Logger.Interface;
  readonly #gate: RateGate;
  readonly #retrier: Retrier.Interface;
  #description?: Promise<TableDescription>;
  #ttl?: Promise<TtlReply>;
  #keySchema?: KeySchema;
  #unitsPerItem?: number;

  constructor(name: string, wire: DynamoDbWire, gate: RateGate, retrier: Retrier.Interface, logger: Logger.Interface) {
    this.logger = logger;
    this.name = name;
    this.wire = wire;
    this.resource = `table ${name}`;
    this.#gate = gate;
    this.#retrier = retrier;
  }

  /** Any operation that takes `TableName`. */
  call<T = unknown>(operation: string, input: object = {}): Promise<T> {
    return this.wire.json<T>(operation, { TableName: this.name, ...input }, { resource: this.resource });
  }

  /** Asked once, unless `afresh`; a failure is not remembered. */
  describe({ quickly = false, afresh = false } = {}): Promise<TableDescription> {
    if (afresh) this.#description = undefined;
    const options = { resource: this.resource, ...(quickly && { settings: PROBE_RETRIES }) };
    return (this.#description ??= this.wire
      .json<{ Table: TableDescription }>("DescribeTable", { TableName: this.name }, options)
      .then(
        reply => reply.Table,
        error => {
          this.#description = undefined;
          throw error;
        },
      ));
  }

  /** Asked once, unless `afresh`. No run depends on it, so a refusal is an answer. */
  describeTtl({ afresh = false } = {}): Promise<TtlReply> {
    if (afresh) this.#ttl = undefined;
    const options = { resource: this.resource, settings: PROBE_RETRIES };
    return (this.#ttl ??= this.wire
      .json<TtlReply>("DescribeTimeToLive", { TableName: this.name }, options)
      .catch(error => {
        if (!(error instanceof StoreError)) throw error;
        return { problem: error.message };
      }));
  }

  async keySchema(): Promise<KeySchema> {
    return (this.#keySchema ??= new KeySchema(await this.describe()));
  }

  retryOptions(operation: string): RetryOptions {
    const { side, settings } = this.wire.options;
    return { side, settings, action: `${operation} of ${this.resource}` };
  }

  /** Each page is requested while the one before is being handled. */
  async *scan({ segment = 0, totalSegments = 1, cursor, input }: ScanOptions = {}): AsyncGenerator<ItemPage> {
    const shard = totalSegments > 1 && { Segment: segment, TotalSegments: totalSegments };
    const request = (ExclusiveStartKey?: TypedItem): Promise<ItemPage> =>
      awaitedLater(this.page("Scan", { ...shard, Limit: this.#cappedItemCount(), ...input, ExclusiveStartKey }));
    for (let next: Promise<ItemPage> | undefined = request(cursor); next;) {
      const page: ItemPage = await next;
      next = page.cursor && request(page.cursor);
      yield page;
    }
  }

  /** Each page is requested only when it is asked for, with at most `pageItems()` items. */
  async *scanOnDemand(
    { segment, totalSegments, cursor, input }: ScanOptions,
    pageItems: () => number,
  ): AsyncGenerator<ItemPage> {
    const shard = { Segment: segment, TotalSegments: totalSegments };
    do {
      const most = Math.min(pageItems(), this.#cappedItemCount() ?? Infinity);
      const Limit = most < Infinity ? most : undefined;
      const page = await this.page("Scan", { ...shard, Limit, ...input, ExclusiveStartKey: cursor });
      cursor = page.cursor;
      yield page;
    } while (cursor);
  }

  /** From a count of one small part. It costs at most one page, and a large table is underrated. */
  async sampleSize(): Promise<{ records: number; bytes: number }> {
    const input = { Segment: 0, TotalSegments: SAMPLED_PARTS, Select: "COUNT", ReturnConsumedCapacity: "TOTAL" };
    const options = { resource: this.resource, settings: PROBE_RETRIES };
    const reply = await this.wire.json<{ Count?: number; ConsumedCapacity?: ConsumedCapacity }>(
      "Scan",
      { TableName: this.name, ...input },
      options,
    );
    const units = unitsIn(reply.ConsumedCapacity) ?? 0;
    await this.#gate.take("read", units);
    // Half a unit is the least that a request costs, and buys 4 KB.
    return { records: SAMPLED_PARTS * (reply.Count ?? 0), bytes: SAMPLED_PARTS * 8192 * Math.max(0, units - 0.5) };
  }

  get isReadCapped(): boolean {
    return this.#gate.cap("read") !== undefined;
  }

  async page(operation: "Scan" | "Query", input: object): Promise<ItemPage> {
    const consistency = this.wire.options.consistent &&
      !(input as { IndexName?: string }).IndexName && { ConsistentRead: true };
    const reply = await this.#read(operation, { TableName: this.name, ...input, ...consistency });
    return {
      items: reply.items,
      cursor: reply.LastEvaluatedKey ?? undefined,
      readUnits: unitsIn(reply.ConsumedCapacity),
    };
  }

  /** Strongly consistent reads of distinct keys, given as `KeySchema.keyOf` spells them. Absent items are left out. */
  async getAll(keys: readonly string[]): Promise<Map<string, Item>> {
    const schema = await this.keySchema();
    const found = new Map<string, Item>();
    const size = Math.min(BATCH_GET_KEYS, this.#cappedItemCount() ?? Infinity);
    const atOnce = this.#gate.cap("read") === undefined ? BATCH_GETS_AT_ONCE : 1;
    await forEachConcurrently(chunked(keys, size), atOnce, async batch => {
      let Keys: TypedItem[] = JSON.parse(`[${batch.join()}]`);
      for (let streak = 0; Keys.length > 0;) {
        const reply = await this.#read("BatchGetItem", {
          RequestItems: { [this.name]: { Keys, ConsistentRead: true } },
        });
        for (const item of reply.items) found.set(schema.keyOf(item), item);
        Keys = unprocessedKeysIn(reply);
        if (reply.items.length > 0) streak = 0;
        if (Keys.length > 0) await this.#retrier.waitOutThrottle(this.retryOptions("BatchGetItem"), streak++);
      }
    });
    return found;
  }

  /** A read's cost is known only afterwards, so it is paid then, before its result is handed on. */
  async #read(operation: string, input: object): Promise<ItemsReply> {
    const body = Buffer.from(JSON.stringify({ ...input, ReturnConsumedCapacity: "TOTAL" }));
    const reply = await this.wire.call(operation, body, { resource: this.resource }, readItemsReply);
    if (this.#gate.cap("read") !== undefined) {
      const bytes = (): number => reply.items.reduce((sum, item) => sum + itemSize(item.typed()), 0);
      const units = unitsIn(reply.ConsumedCapacity) ?? Math.max(1, Math.ceil(bytes() / 4096)) / 2;
      if (operation !== "Query" && reply.items.length > 0) this.#unitsPerItem = units / reply.items.length;
      await this.#gate.take("read", units);
    }
    return reply;
  }

  /** Under a read cap, requests are kept small so that the rate is even. */
  #cappedItemCount(): number | undefined {
    const cap = this.#gate.cap("read");
    return cap && Math.ceil((cap * CAPPED_REQUEST_SHARE) / (this.#unitsPerItem ?? 1));
  }
}
