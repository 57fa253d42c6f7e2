import type { TypedItem } from "../../values/codec.ts";
import { Item } from "../../values/Item.ts";
import type { CallOptions } from "./DynamoDbWire.ts";
import { unitsIn, type ConsumedCapacity } from "./replies.ts";
import type { Table } from "./Table.ts";

/** Request bodies up to this size reuse their memory: fresh pages and the collections they cause cost more than the copy. */
const REUSED_BODY_BYTES = 128 * 1024;
const PUT = Buffer.from('{"PutRequest":{"Item":');
const DELETE = Buffer.from('{"DeleteRequest":{"Key":');
const TAIL = Buffer.from("]}}");
const [CLOSE, COMMA] = Buffer.from("},");

export interface ItemWrite {
  /** The item to put, or just the key to delete. */
  readonly item: Item;
  readonly remove?: boolean;
}

interface BatchReply {
  readonly UnprocessedItems: Record<string, { PutRequest?: { Item: TypedItem }; DeleteRequest?: { Key: TypedItem } }[]>;
  readonly ConsumedCapacity?: ConsumedCapacity;
}

/** BatchWriteItem on one table, with the items' bytes as they are. */
export class BatchRequest {
  readonly #table: Table;
  readonly #head: Buffer;
  readonly #spareMemory: Buffer[] = [];

  constructor(table: Table, { asksForUnits }: { asksForUnits: boolean }) {
    this.#table = table;
    const capacity = asksForUnits ? '"ReturnConsumedCapacity":"TOTAL",' : "";
    this.#head = Buffer.from(`{${capacity}"RequestItems":{${JSON.stringify(table.name)}:[`);
  }

  /** Gives the writes that must be sent again, and what the table says the request cost. */
  async send<Write extends ItemWrite>(
    batch: readonly Write[],
    options: CallOptions,
  ): Promise<{ refused: readonly Write[]; units: number | undefined }> {
    const { body, memory } = this.#body(batch);
    const reply = await this.#table.wire.call("BatchWriteItem", body, options, readReply);
    // Only after a success is it certain that no socket still reads the body.
    if (memory.length === REUSED_BODY_BYTES) this.#spareMemory.push(memory);
    const units = unitsIn(reply.ConsumedCapacity);
    const unprocessed = Object.values(reply.UnprocessedItems).flat();
    if (unprocessed.length === 0) return { refused: [], units };

    const schema = await this.#table.keySchema();
    const keyOf = (typed: TypedItem): string =>
      schema.keyOf(Item.fromTyped(Object.fromEntries(schema.names.map(name => [name, typed[name]]))));
    const keys = new Set(unprocessed.map(one => keyOf(one.PutRequest?.Item ?? one.DeleteRequest!.Key)));
    const refused = batch.filter(write => keys.has(schema.keyOf(write.item)));
    // If the reply names an item that was not sent, nothing in it can be trusted.
    return { refused: refused.length === keys.size ? refused : batch, units };
  }

  #body(batch: readonly ItemWrite[]): { body: Buffer; memory: Buffer } {
    let length = this.#head.length + TAIL.length - 1;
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
    TAIL.copy(body, at - 1);
    return { body, memory };
  }
}

function readReply(bytes: Buffer): BatchReply {
  const text = bytes.toString();
  const reply: Partial<BatchReply> | null = JSON.parse(text);
  // The protocol lets a server leave an empty map out. A proxy's own JSON must not pass for a batch written whole.
  if (!reply?.UnprocessedItems && text.trim() !== "{}")
    throw new Error("the reply does not say which items were written");
  return { UnprocessedItems: {}, ...reply };
}
