import type { Entry } from "../../delivery/Entry.ts";
import { forEachConcurrently } from "../../support/concurrency.ts";
import { StoreError } from "../../support/errors.ts";
import { noteProgress } from "../../support/waits.ts";
import type { TypedItem } from "../../values/codec.ts";
import { Item } from "../../values/Item.ts";
import { writeUnitsOf } from "../../values/itemSize.ts";
import { AdaptiveLimit } from "../aws/AdaptiveLimit.ts";
import type { RateGate } from "../aws/RateGate.ts";
import type { Retrier } from "../aws/retry.ts";
import { unitsIn, type ConsumedCapacity } from "./replies.ts";
import type { Table } from "./Table.ts";

const BATCH_ITEMS = 25;
/** Far below the API's 16 MB, so that large items are spread over many requests. */
const BATCH_BYTES = 1024 * 1024;
/** Under a write cap, one batch spends at most about this share of a second's units. */
const CAPPED_BATCH_SHARE = 0.1;
/** Request bodies up to this size reuse their memory: fresh pages and the collections they cause cost more than the copy. */
const REUSED_BODY_BYTES = 128 * 1024;
const PUT = Buffer.from('{"PutRequest":{"Item":');
const DELETE = Buffer.from('{"DeleteRequest":{"Key":');
const [CLOSE, COMMA] = Buffer.from("},");

export interface BatchEntry {
  /** The item to put, or just the key to delete. */
  readonly item: Item;
  readonly remove?: boolean;
  readonly entry: Entry<unknown>;
}

interface BatchReply {
  readonly UnprocessedItems: Record<string, { PutRequest?: { Item: TypedItem }; DeleteRequest?: { Key: TypedItem } }[]>;
  readonly ConsumedCapacity?: ConsumedCapacity;
}

/** Writes to one table in concurrent batches, under the write cap and a concurrency that adapts to throttling. */
export class BatchWriter {
  readonly #table: Table;
  readonly #gate: RateGate;
  readonly #retrier: Retrier.Interface;
  readonly #concurrency: number;
  readonly #limit: AdaptiveLimit;
  readonly #head: Buffer;
  readonly #tail: Buffer;
  readonly #spareMemory: Buffer[] = [];
  readonly #units = new WeakMap<Item, number>();

  constructor(table: Table, concurrency: number, gate: RateGate, retrier: Retrier.Interface) {
    this.#table = table;
    this.#gate = gate;
    this.#retrier = retrier;
    this.#concurrency = concurrency;
    this.#limit = new AdaptiveLimit(concurrency);
    const capacity = gate.cap("write") === undefined ? "" : '"ReturnConsumedCapacity":"TOTAL",';
    this.#head = Buffer.from(`{${capacity}"RequestItems":{${JSON.stringify(table.name)}:[`);
    this.#tail = Buffer.from("]}}");
  }

  /** Resolves once every entry is acknowledged or has failed its records. Keys must be distinct. */
  write(entries: readonly BatchEntry[]): Promise<void> {
    return forEachConcurrently(this.#batches(entries), this.#concurrency, batch =>
      this.#limit.run(() => this.#writeIsolating(batch)),
    );
  }

  *#batches(entries: readonly BatchEntry[]): Generator<BatchEntry[]> {
    const maxUnits = (this.#gate.cap("write") ?? Infinity) * CAPPED_BATCH_SHARE;
    let batch: BatchEntry[] = [];
    let bytes = 0;
    let units = 0;
    for (const entry of entries) {
      batch.push(entry);
      bytes += entry.item.length;
      if (maxUnits < Infinity) units += this.#unitsOf(entry);
      if (batch.length < BATCH_ITEMS && bytes < BATCH_BYTES && units < maxUnits) continue;
      yield batch;
      batch = [];
      bytes = units = 0;
    }
    if (batch.length > 0) yield batch;
  }

  /** One bad item makes DynamoDB refuse its whole batch without naming it, so the batch is halved until it is alone. */
  async #writeIsolating(batch: readonly BatchEntry[]): Promise<void> {
    try {
      await this.#writeUntilProcessed(batch);
    } catch (error) {
      if (!(error instanceof StoreError) || error.kind !== "rejected") throw error;
      if (batch.length > 1) {
        await this.#writeIsolating(batch.slice(0, batch.length >> 1));
        return this.#writeIsolating(batch.slice(batch.length >> 1));
      }
      batch[0].entry.fail(error);
    }
  }

  async #writeUntilProcessed(batch: readonly BatchEntry[]): Promise<void> {
    const onThrottle = (): void => this.#limit.onThrottle();
    const options = { resource: this.#table.resource, onThrottle };
    const isCapped = this.#gate.cap("write") !== undefined;
    for (let streak = 0; ;) {
      const units = isCapped ? batch.reduce((sum, entry) => sum + this.#unitsOf(entry), 0) : 0;
      if (isCapped) await this.#gate.take("write", units);
      const { body, memory } = this.#body(batch);
      const reply = await this.#table.wire.call("BatchWriteItem", body, options, readReply);
      // Only after a success is it certain that no socket still reads the body.
      if (memory.length === REUSED_BODY_BYTES) this.#spareMemory.push(memory);
      // Index writes and larger items that were replaced cost more than was booked.
      const surplus = isCapped ? (unitsIn(reply.ConsumedCapacity) ?? 0) - units : 0;
      if (surplus > 0) await this.#gate.take("write", surplus);

      const unprocessed = Object.values(reply.UnprocessedItems).flat();
      if (unprocessed.length === 0) {
        acknowledge(batch);
        return this.#limit.onSuccess();
      }
      if (unprocessed.length < batch.length) streak = 0;
      const schema = await this.#table.keySchema();
      const keys = new Set(
        unprocessed.map(one => schema.keyOf(Item.fromTyped(one.PutRequest?.Item ?? one.DeleteRequest!.Key))),
      );
      const again = batch.filter(entry => keys.has(schema.keyOf(entry.item)));
      // If the reply names an item that was not sent, nothing in it can be trusted.
      if (again.length === keys.size) {
        acknowledge(batch.filter(entry => !again.includes(entry)));
        batch = again;
      }
      await this.#retrier.waitOutThrottle({ ...this.#table.retryOptions("BatchWriteItem"), onThrottle }, streak++);
    }
  }

  #unitsOf({ item }: BatchEntry): number {
    if (!this.#units.has(item)) this.#units.set(item, writeUnitsOf(item.typed()));
    return this.#units.get(item)!;
  }

  #body(batch: readonly BatchEntry[]): { body: Buffer; memory: Buffer } {
    let length = this.#head.length + this.#tail.length - 1;
    for (const { item, remove } of batch) length += (remove ? DELETE : PUT).length + item.length + 3;
    const memory =
      length > REUSED_BODY_BYTES
        ? Buffer.allocUnsafeSlow(length)
        : (this.#spareMemory.pop() ?? Buffer.allocUnsafeSlow(REUSED_BODY_BYTES));
    const body = memory.subarray(0, length);
    let at = this.#head.copy(body);
    for (const { item, remove } of batch) {
      const opening = remove ? DELETE : PUT;
      body.set(opening, at);
      at += opening.length;
      at += item.buffer.copy(body, at, item.start, item.end);
      body[at++] = CLOSE;
      body[at++] = CLOSE;
      body[at++] = COMMA;
    }
    this.#tail.copy(body, at - 1);
    return { body, memory };
  }
}

function acknowledge(written: readonly BatchEntry[]): void {
  if (written.length > 0) noteProgress();
  for (const { entry } of written) entry.account?.acknowledge();
}

function readReply(bytes: Buffer): BatchReply {
  const text = bytes.toString();
  const reply: Partial<BatchReply> | null = JSON.parse(text);
  // The protocol lets a server leave an empty map out. A proxy's own JSON must not pass for a batch written whole.
  if (!reply?.UnprocessedItems && text.trim() !== "{}")
    throw new Error("the reply does not say which items were written");
  return { UnprocessedItems: {}, ...reply };
}
