import { setTimeout as sleep } from "node:timers/promises";
import { Item } from "../../../values/Item.ts";
import { forEachElement, forEachMember, skipValue } from "../../../values/jsonBytes.ts";
import type { CallOptions, DynamoDbWire } from "../DynamoDbWire.ts";

/** DescribeStream takes ten calls a second. */
const DESCRIBE_PAUSE_MS = 100;

export interface ListedShard {
  readonly id: string;
  readonly parent?: string;
  readonly isClosed: boolean;
}

export interface ShardList {
  /** `ENABLING`, `ENABLED`, `DISABLING` or `DISABLED`. */
  readonly status: string;
  readonly shards: readonly ListedShard[];
}

/** One change to one item. The images stay bytes, so they are exact. */
export interface Change {
  readonly sequence: string;
  /** By the source's clock, rounded down to the second. */
  readonly time: number;
  readonly keys: Item;
  /** Absent for a removal. */
  readonly after?: Item;
  /** Absent for an insert, and in a stream without old images. */
  readonly before?: Item;
}

/** A place in a shard, by one sequence number. */
export interface Cursor {
  readonly at?: string;
  readonly after?: string;
}

export interface ChangesReply {
  readonly changes: readonly Change[];
  /** Absent once the shard has been read to its end. */
  readonly next?: string;
}

interface StreamDescription {
  readonly StreamStatus: string;
  readonly LastEvaluatedShardId?: string;
  readonly Shards?: readonly {
    readonly ShardId: string;
    readonly ParentShardId?: string | null;
    readonly SequenceNumberRange?: { readonly EndingSequenceNumber?: string };
  }[];
}

/** A record of GetRecords, with the members of its `dynamodb` beside its own. */
type ChangeParts = {
  eventName?: string;
  SequenceNumber?: string;
  ApproximateCreationDateTime?: number;
  Keys?: Item;
  NewImage?: Item;
  OldImage?: Item;
};

/** The requests of one DynamoDB stream. */
export class Stream {
  readonly #wire: DynamoDbWire;
  readonly #arn: string;
  readonly #options: CallOptions;

  constructor(wire: DynamoDbWire, arn: string, tableName: string) {
    this.#wire = wire;
    this.#arn = arn;
    this.#options = { resource: `the stream of table ${tableName}` };
  }

  /** The time by the clock that stamps the changes. */
  now(): number {
    return this.#wire.serverTime();
  }

  async list(settings?: CallOptions["settings"]): Promise<ShardList> {
    const options = { ...this.#options, ...(settings && { settings }) };
    const shards: ListedShard[] = [];
    for (let ExclusiveStartShardId: string | undefined; ; await sleep(DESCRIBE_PAUSE_MS)) {
      const input = { StreamArn: this.#arn, ExclusiveStartShardId };
      const reply = await this.#wire.json<{ StreamDescription: StreamDescription }>("DescribeStream", input, options);
      const page: StreamDescription = reply.StreamDescription;
      for (const { ShardId: id, ParentShardId, SequenceNumberRange: range } of page.Shards ?? []) {
        shards.push({ id, parent: ParentShardId ?? undefined, isClosed: Boolean(range?.EndingSequenceNumber) });
      }
      ExclusiveStartShardId = page.LastEvaluatedShardId;
      if (!ExclusiveStartShardId) return { status: page.StreamStatus, shards };
    }
  }

  /** With no cursor, it starts at the shard's oldest change. */
  async iterator(shardId: string, cursor?: Cursor): Promise<string> {
    const ShardIteratorType = iteratorTypeOf(cursor);
    const SequenceNumber = cursor?.after ?? cursor?.at;
    const input = { StreamArn: this.#arn, ShardId: shardId, ShardIteratorType, SequenceNumber };
    return (await this.#wire.json<{ ShardIterator: string }>("GetShardIterator", input, this.#options)).ShardIterator;
  }

  read(iterator: string): Promise<ChangesReply> {
    const body = Buffer.from(JSON.stringify({ ShardIterator: iterator }));
    return this.#wire.call("GetRecords", body, this.#options, readChangesReply);
  }
}

function iteratorTypeOf(cursor: Cursor | undefined): string {
  if (!cursor) return "TRIM_HORIZON";
  return cursor.after ? "AFTER_SEQUENCE_NUMBER" : "AT_SEQUENCE_NUMBER";
}

/** Parses an object's members, but for those that `special` reads by answering where they end. */
function readObject(
  bytes: Buffer,
  at: number,
  into: Record<string, unknown>,
  special: (name: string, start: number) => number | undefined,
): number {
  return forEachMember(bytes, at, (name, start) => {
    const specialEnd = special(name, start);
    if (specialEnd !== undefined) return specialEnd;
    const end = skipValue(bytes, start);
    into[name] = JSON.parse(bytes.toString("utf8", start, end));
    return end;
  });
}

function readChangesReply(bytes: Buffer): ChangesReply {
  let changes: Change[] | undefined;
  const readChange = (at: number): number => {
    const parts: ChangeParts & Record<string, unknown> = {};
    const readImage = (name: string, start: number): number | undefined =>
      name === "Keys" || name.endsWith("Image") ? (parts[name] = Item.at(bytes, start)).end : undefined;
    const end = readObject(bytes, at, parts, (name, start) =>
      name === "dynamodb" ? readObject(bytes, start, parts, readImage) : undefined,
    );
    const { eventName, SequenceNumber, ApproximateCreationDateTime: seconds = 0, Keys, NewImage, OldImage } = parts;
    // A change without its new image would pass for a removal.
    if (!SequenceNumber || !Keys || !(seconds > 0) || (eventName === "REMOVE") === Boolean(NewImage)) {
      throw new Error("the reply holds an incomplete change");
    }
    changes!.push({ sequence: SequenceNumber, time: seconds * 1000, keys: Keys, after: NewImage, before: OldImage });
    return end;
  };

  const rest: { NextShardIterator?: string | null } = {};
  readObject(bytes, 0, rest, (name, start) => {
    if (name !== "Records") return undefined;
    changes = [];
    return forEachElement(bytes, start, readChange);
  });
  // Taking a reply of another shape for the last would end a shard early.
  if (!changes) throw new Error("the reply holds no list of changes");
  return { changes, next: rest.NextShardIterator ?? undefined };
}
